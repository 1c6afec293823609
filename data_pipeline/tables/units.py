"""The units that a heading or a cell may name, and what each is worth."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from data_pipeline.errors import InputError

_FOOT_M, _MILE_KM, _POUND_KG = 0.3048, 1.609344, 0.45359237
_DAYS_A_YEAR = 365.0
_SCALE_WORDS = {
    "tenth": 0.1, "ten": 10.0, "hundred": 1e2, "thousand": 1e3, "tsd": 1e3, "tausend": 1e3,
    "million": 1e6, "mio": 1e6, "billion": 1e9,
}  # fmt: skip
_SCALE = re.compile(
    rf"[x×*]?(?:(?P<thousand>1[.,']000|'?000)(?!\d)s?|(?P<tenth>1/10)(?!\d)|10\^(?P<power>-?\d)"
    rf"|(?P<number>1e-?\d\d?|0[.,]0{{0,8}}1|10{{0,9}})s?|(?P<word>{'|'.join(_SCALE_WORDS)})s?)(?:of)?"
)


@dataclass(frozen=True)
class Unit:
    """A unit as it was typed. One of it is `factor` times its `base`."""

    text: str
    base: str
    factor: float


@dataclass(frozen=True)
class Quantity:
    """What a column measures. `units` holds the base and the factor of each spelling.

    `examples` are for messages. An `unknown` unit is refused, or is a remark that brings a
    warning, or is a base of its own, as pallets are.
    """

    examples: str
    units: Mapping[str, tuple[str, float]]
    unknown: Literal["refused", "remark", "base"] = "refused"
    takes_scale: bool = True

    def unit(self, text: str) -> Unit | None:
        """Return a known unit, which may have a scale in front of it or below its stroke.

        >>> SPEED.unit("in 0.1 m/s").factor, RATE.unit("per million km").factor, SPEED.unit("Bft")
        (0.1, 1e-06, None)
        """
        key = unit_key(text)
        if key in self.units or not self.takes_scale:
            return Unit(text, *self.units[key]) if key in self.units else None
        scale, rest = _without_scale(key)
        if rest not in self.units:
            above, stroke, below = rest.partition("/")
            divisor, below = _without_scale(below)
            scale, rest = scale / divisor, above + stroke + below
        if rest not in self.units:
            return None
        base, factor = self.units[rest]
        return Unit(text, base, scale * factor)


def unit_key(text: str) -> str:
    """Reduce a unit to one spelling.

    >>> unit_key("in Miles per hour"), unit_key("m³")
    ('miles/hour', 'm3')
    """
    text = re.sub(r"10([⁻⁰¹²³⁴-⁹]+)", r"10^\1", text.replace("º", "°"))
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("_", " ")
    text = re.sub(r"\b(per|pro)\b", "/", re.sub(r"^\s*in\s+(?=\S)", "", text))
    return re.sub(r"\s|·|(?<!\d)\.|(?<=[a-z])-(?=[a-z])|(?<!10)\^", "", text)


def conversion(given: Unit | None, wanted: Unit | None, *, of: str, to: str) -> float:
    """Return the factor between the units of two columns; 1 unless both name theirs."""
    if given is None or wanted is None:
        return 1.0
    if given.base and wanted.base and given.base != wanted.base:
        raise InputError(
            f"{of} is in {given.text!r}, but {to} is in {wanted.text!r}, and one cannot be "
            "converted into the other. Give both in one unit."
        )
    return given.factor / wanted.factor


def _without_scale(key: str) -> tuple[float, str]:
    """Take off leading multipliers, such as the two of "100 million"."""
    scale = 1.0
    while match := _SCALE.match(key):
        if match["word"]:
            scale *= _SCALE_WORDS[match["word"]]
        elif match["number"]:
            scale *= float(match["number"].replace(",", "."))
        elif match["power"]:
            scale *= 10.0 ** int(match["power"])
        else:
            scale *= 0.1 if match["tenth"] else 1e3
        key = key[match.end() :]
    return scale, key


def _units(base: str, factors: Mapping[str, float]) -> dict[str, tuple[str, float]]:
    return {name: (base, factor) for names, factor in factors.items() for name in names.split()}


def _money(per: Mapping[str, float]) -> dict[str, tuple[str, float]]:
    """Return each currency, alone and with each divisor. The currency is the base."""
    currencies = _units("", {"cent cents ct": 0.01}) | {"": ("", 1.0)}
    for names in _CURRENCIES:
        currencies |= _units(names.split()[0], {names: 1.0})
    divisors = {"": 1.0} | {f"/{name}": size for name, (_, size) in _units("", per).items()}
    return {
        name + divisor: (currency, worth / size)
        for name, (currency, worth) in currencies.items()
        for divisor, size in divisors.items()
    }


_CURRENCY_CODES = (
    "aed ars aud bgn brl cad chf clp cny cop czk dkk huf idr ils inr isk jpy krw mxn myr nok nzd "
    "pen php pln ron rsd rub sar sek sgd thb uah zar"
)
_CURRENCIES = (
    "eur € euro euros", "usd $ us$ dollar dollars", "gbp £", "try ₺ tl", *_CURRENCY_CODES.split()
)  # fmt: skip
_KM = {"km kilometre kilometer": 1.0, "mi mile miles": _MILE_KM}
_MINUTES = {
    "min mins minute minutes minuten": 1.0,
    "h hr hrs hour hours std stunden": 60.0,
    "s sec secs second seconds sek sekunden": 1 / 60,
}
_METRES = {
    "m metre metres meter meters": 1.0,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1000.0,
    "ft feet foot": _FOOT_M,
    "in inch inches": _FOOT_M / 12,
}
# A bare "ton" or "gallon" is left out: each has several sizes.
_TONNES = {
    "t tonne tonnes tonnen metricton metrictons": 1.0,
    "kg kgs kilogram kilograms": 1e-3,
    "lb lbs pound pounds": _POUND_KG / 1000,
    "shortton shorttons uston ustons": 2 * _POUND_KG,
}
_LITRES = {
    "l lt ltr litre litres liter liters litros": 1.0,
    "hl": 100.0,
    "m3 cbm kl": 1000.0,
    "usgal usgallon usgallons": 3.785411784,
    "impgal ukgal imperialgallons": 4.54609,
    "bbl": 158.987294928,
}
_DEGREES = {
    "° deg degs degree degrees": 1.0,
    "rad radian radians": 180 / math.pi,
    "gon": 0.9,
}
_COMPASS_NOTES = "grad graden from °from degfrom °n degn °true degtrue degreestrue compass 0-360"
_POSITION_NOTES = "n e north east °n °e dd dms decimal decimaldegrees wgs84 gps utm epsg:4326"
_COUNTED = "people persons residents inhabitants einwohner trips vehicles x"
_VEHICLE_KM = {
    "km vehiclekm vehkm vkm vkt truckkm fzkm kfzkm": 1.0,
    "mi mile miles vehiclemile vehiclemiles vehmi vmt truckmile truckmiles": 1 / _MILE_KM,
}

NUMBER = Quantity("thousands", _units("", {_COUNTED: 1.0}) | {"": ("", 1.0)}, "remark")
RATIO = Quantity("%", {"": ("", 1.0), **_units("", {"x × 0-1": 1.0, "% percent": 0.01})})
SPEED = Quantity(
    "m/s, km/h, knots or mph",
    _units(
        "m/s",
        {
            "m/s ms ms-1 mps m/sec metres/second meters/second": 1.0,
            "km/h kmh kmh-1 kph kmph km/hr km/hour kilometres/hour kilometers/hour": 1 / 3.6,
            "kn kt kts knot knots knoten": 1852 / 3600,
            "mph mp/h mi/h mi/hr miles/h miles/hour": _MILE_KM / 3.6,
            "ft/s fps": _FOOT_M,
            "cm/s": 0.01,
        },
    ),
)
BEARING = Quantity("degrees or radians", _units("°", _DEGREES | {_COMPASS_NOTES: 1.0}))
POSITION = Quantity(
    "degrees, radians, m, km or ft",
    _units("°", _DEGREES) | _units("m", _METRES) | _units("", {_POSITION_NOTES: 1.0}),
    "remark",
)
DURATION = Quantity("min, h or s", _units("min", _MINUTES))
TIME_OF_DAY = Quantity(
    "local time, as HH:MM or in minutes or seconds after midnight",
    _units("min", _MINUTES)
    | _units("", {"hh:mm h:mm hhmm hh:mm:ss 24h am/pm uhr time local localtime ortszeit": 1.0}),
    takes_scale=False,
)
LENGTH = Quantity("m, cm, ft or in", _units("m", _METRES))
WEIGHT = Quantity("t, kg, lb or short tons", _units("t", _TONNES))
AMOUNT = Quantity(
    "l, m3, kg or t",
    _units("l", _LITRES)
    | _units("t", _TONNES)
    | _units("gal", {"gal gallon gallons": 1.0})
    | _units("ton", {"ton tons": 1.0}),
    "base",
)
MONEY = Quantity("a currency such as EUR", _money({"day round truck": 1.0}))
MONEY_PER_KM = Quantity("a currency per km or per mile", _money(_KM))
MONEY_PER_HOUR = Quantity(
    "a currency per hour or per minute",
    _money({names: minutes / 60 for names, minutes in _MINUTES.items()}),
)
RATE = Quantity(
    "releases per km, per mile or per million km",
    {
        f"{events}/{distance}": unit
        for events in ("", "releases", "incidents")
        for distance, unit in _units("/km", _VEHICLE_KM).items()
    }
    | {"": ("/km", 1.0)},
)
FREQUENCY = Quantity(
    "trips per year, month, week or day",
    {
        trips + period: unit
        for trips in ("", "trips")
        for period, unit in _units(
            "/year",
            {
                "/year /yr /y /a /annum /jahr year yearly annual": 1.0,
                "/month /monat month monthly": 12.0,
                "/week /wk /woche week weekly": _DAYS_A_YEAR / 7,
                "/day /d /tag day daily": _DAYS_A_YEAR,
            },
        ).items()
    },
    takes_scale=False,
)
