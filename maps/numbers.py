"""Numbers as people read them, in the current language."""

import math

from maps.language import _, current, local

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def figure(value: float) -> str:
    """Return three significant digits, and every digit before the point.

    >>> [figure(x) for x in (17562.6, 2.456, 0.3, 0.09996, 5.937e-6, 0)]
    ['17,563', '2.46', '0.300', '0.100', '5.94×10⁻⁶', '0']
    """
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.2e}".split("e")
    if int(exponent) < -3:
        return f"{local(float(mantissa), '.2f')}×{power_of_ten(int(exponent))}"
    return local(value, f",.{max(2 - int(exponent), 0)}f")


def plain(value: float) -> str:
    """Return a setting or a load as it was given.

    >>> plain(32000.0), plain(0.5), plain(1250000.0)
    ('32,000', '0.5', '1,250,000')
    """
    return local(value, ",.10g")


def short(value: float) -> str:
    """Return a round number for a key, where there is little room.

    >>> short(500), short(10_000), short(0.25)
    ('500', '10k', '0.25')
    """
    return f"{local(value / 1000, 'g')}k" if value >= 1000 else local(value, "g")


def about(people: float) -> str:
    """Return a head count without the digits that population data cannot give.

    >>> about(329_039.2), about(41.6)
    ('329,000', '42')
    """
    return local(float(f"{people:.3g}"), ",.0f")


def odds(frequency: float) -> str:
    """Return a small frequency as odds. A large one is no chance, and stays a count.

    >>> odds(1.11e-3), odds(5.935e-6), odds(1.4)
    ('1 in 901', '1 in 168,000', '1.40 times')
    """
    if frequency < 0.05:
        return _("1 in {number}", number=about(1 / frequency))
    return _("{number} times", number=figure(frequency))


def power_of_ten(exponent: int) -> str:
    """Return ten with a raised exponent."""
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def percent(share: float) -> str:
    """Return a share, never rounded to nothing.

    >>> percent(0.2008), percent(0.0449), percent(0.0002), percent(1)
    ('20%', '4.5%', 'under 0.1%', '100%')
    """
    if 0 < share < 0.001:
        return _("under {share:.1%}", share=0.001)
    return local(share, ".1%" if 0 < share < 0.0995 or 0.995 <= share < 0.9995 else ".0%")


def change_percent(value: float, reference: float) -> float:
    """Return the change in whole per cent, which is infinite from nothing to something."""
    if reference == 0 or math.isinf(value):
        return math.inf if value else 0
    change = round(100 * (value / reference - 1))
    return max(change, -99) if value else change  # Only nothing at all is 100% less.


def change(value: float, reference: float) -> str:
    """Return the change with its sign.

    >>> change(115, 100), change(55, 100), change(100.2, 100), change(1, 0)
    ('+15%', '−45%', '0%', 'up from 0')
    """
    points = change_percent(value, reference)
    if math.isinf(points):
        return _("up from 0")
    return local(points / 100, "+,.0%" if points else ".0%").replace("-", "−")


def setting_percent(share: float) -> str:
    """Return a share as it was given.

    >>> setting_percent(0.15), setting_percent(0.025)
    ('15%', '2.5%')
    """
    return plain(100 * share) + "%".translate(current().symbols)


def duration(minutes: float) -> str:
    """Return hours and minutes.

    >>> duration(42.4), duration(119.7)
    ('42 min', '2 h 00 min')
    """
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02d} min" if hours else f"{rest} min"


def distance(km: float) -> str:
    """Return a distance for a driver.

    >>> distance(0.002), distance(0.246), distance(0.998), distance(12.34)
    ('2 m', '250 m', '1.0 km', '12.3 km')
    """
    metres = round(1000 * km, -1 if km >= 0.02 else 0)
    return f"{metres:.0f} m" if metres < 1000 else f"{local(km, '.1f')} km"
