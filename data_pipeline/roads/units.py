"""Weights, lengths and speeds as mappers write them. None means that a value cannot be read."""

import re

_NUMBER = r"(\d+(?:[.,]\d+)*|\.\d+)"
_FOOT_M = 0.3048
_TONNES = {
    **dict.fromkeys(("", "t", "to", "tonne", "tonnes"), 1.0),
    # A "ton" may be short, metric or long, and the short one gives the strictest limit.
    **dict.fromkeys(("st", "ton", "tons"), 0.90718474),
    **dict.fromkeys(("lb", "lbs"), 0.45359237e-3),
    "kg": 1e-3,
    "lt": 1.0160469088,
    "cwt": 0.05080234544,
}
_METRES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("'", "ft", "feet", "foot"), _FOOT_M),
    **dict.fromkeys(('"', "in"), _FOOT_M / 12),
    "cm": 0.01,
    "mm": 0.001,
}
_KPH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344}
# A higher limit was most likely meant in kilograms, pounds, centimetres or feet. Our own bounds.
_MOST_LIKELY = {
    "weight_t": 200,
    "permitted_weight_t": 200,
    "axle_load_t": 50,
    "bogie_load_t": 100,
    "height_m": 10,
    "width_m": 20,
    "length_m": 100,
}
_WITH_A_UNIT = 3
_PLAIN_QUOTES = str.maketrans("′’´″”", "'''\"\"")


def size(text: str, measure: str) -> float | None:
    """Return a limit on one of a `Truck`'s measures, or None if it is unreadable or doubtful.

    >>> size("7.5", "weight_t"), size("7500", "weight_t"), size("380", "height_m")
    (7.5, None, None)
    """
    value = tonnes(text) if measure.endswith("_t") else metres(text)
    has_unit = re.fullmatch(_NUMBER, text.strip()) is None
    most = _MOST_LIKELY[measure] * (_WITH_A_UNIT if has_unit else 1)
    return value if value is not None and value <= most else None


def tonnes(text: str) -> float | None:
    """Return a weight in tonnes.

    >>> tonnes("7,5"), round(tonnes("10 st"), 2), round(tonnes("20,000 lbs"), 2)
    (7.5, 9.07, 9.07)
    """
    return _convert(text, _TONNES)


def metres(text: str) -> float | None:
    """Return a length in metres.

    >>> metres("380 cm"), round(metres("12'6"), 2)
    (3.8, 3.81)
    """
    text = text.translate(_PLAIN_QUOTES).replace("''", '"').lower().strip()
    imperial = re.fullmatch(r"""(\d+)\s*(?:'|ft)[\s-]*(\d+(?:\.\d+)?)\s*(?:"|in)?""", text)
    if imperial:
        return (int(imperial[1]) + float(imperial[2]) / 12) * _FOOT_M
    return _convert(text, _METRES)


def kph(text: str) -> float | None:
    """Return a speed in km/h."""
    return _convert(text, _KPH)


def _convert(text: str, factors: dict[str, float]) -> float | None:
    match = re.fullmatch(_NUMBER + r"\s*(\S*)", text.lower().strip())
    if match is None or match[2] not in factors:
        return None
    number, factor = match[1], factors[match[2]]
    # Only in small units such as pounds does "20,000" mean thousands.
    if factor < 0.005 and re.fullmatch(r"\d{1,3}([.,]\d{3})+", number):
        number = re.sub("[.,]", "", number)
    try:
        return round(float(number.replace(",", ".")) * factor, 9)
    except ValueError:
        return None
