"""Offers the settings of a study as the fields of a form, and places errors beside them."""

import re
from dataclasses import Field, fields
from typing import Any

from data_pipeline.errors import InputError
from hazvrp_geo.study import kinds
from hazvrp_geo.study.questions import DESIGNATE, PLAN, RISK, settings_of
from hazvrp_geo.study.settings import Study

# Which of Study's fields stand above the fold. All others follow in their groups.
_EVERY_QUESTION = ("roads", "place", "population", "material")
UNFOLDED = {
    PLAN: ("stops", *_EVERY_QUESTION, "capacity", "budget"),
    DESIGNATE: ("boundary", "shipments", *_EVERY_QUESTION, "form", "budget"),
    RISK: _EVERY_QUESTION,
}
SETTINGS = {each.name: each for each in fields(Study)}
Entry = str | list[str]
"""What a field holds: text as for a flag, or the references of some files."""

_UNITS = {"m": "m", "km": "km", "t": "tonnes", "s": "seconds", "minutes": "minutes"}
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z0-9-]*)")
_NAME_AND_FLAG = re.compile(r"\b(\w+) \((--[a-z0-9-]+)\)")
# A flag with the word that may lead to it, and the word that may be its value.
_FLAG_IN_A_SENTENCE = re.compile(rf"(with )?{_FLAG.pattern}(?: (FILE[.a-z]*[a-z]|\w+))?")


class FieldError(InputError):
    """Bad input in one field."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def is_address(name: str) -> bool:
    """Say whether a setting is a download address, which only the server's user may choose."""
    return name.endswith("_url")


def takes_files(name: str) -> bool:
    """Say whether a setting names files."""
    return bool(SETTINGS[name].metadata["kind"].metavar.startswith("FILE"))


def takes_several(name: str) -> bool:
    """Say whether a setting may hold more than one value."""
    return bool(SETTINGS[name].metadata["kind"].repeats)


def label_of(name: str) -> str:
    """Return a setting's name in words.

    >>> label_of("max_snap_m"), label_of("cost_per_km"), label_of("crs")
    ('Max snap (m)', 'Cost per km', 'CRS')
    """
    *words, last = name.split("_")
    if words and words[-1] != "per" and last in _UNITS:
        return f"{' '.join(words).capitalize()} ({_UNITS[last]})"
    return "CRS" if name == "crs" else name.replace("_", " ").capitalize()


def describe_form() -> dict[str, Any]:
    """Return every field that the page may set, and those that each question takes."""
    offered = [_described(each) for name, each in SETTINGS.items() if not is_address(name)]
    taken = {question: settings_of(question) for question in UNFOLDED}
    return {"fields": offered, "unfolded": UNFOLDED, "taken": taken}


def as_text(value: object) -> str:
    """Return a setting that names no file, as it would be typed.

    >>> as_text(32000.0), as_text((("motorway", 1e-7),)), as_text(True)
    ('32000', 'motorway=1e-07', 'yes')
    """
    if isinstance(value, tuple):
        items = ["=".join(map(as_text, x)) if isinstance(x, tuple) else as_text(x) for x in value]
        return ", ".join(items)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def from_text(name: str, text: str) -> Any:
    """Return the value of a field that holds text. Text never names a file."""
    kind = SETTINGS[name].metadata["kind"]
    if takes_files(name):
        if text not in kind.options:
            raise FieldError(name, "The page cannot name a path. Drop the file in instead.")
        return text
    # A PROJ string can name files of its own.
    if kind is kinds.CRS_CODE and not re.fullmatch(r"\s*([A-Za-z]+:)?\d+\s*", text):
        raise FieldError(name, "Give the projection's code, such as EPSG:25832.")
    items = [item.strip() for item in text.split(",") if item.strip()]
    try:
        return kinds.argument(label_of(name), kind, items if kind.repeats else text)
    except InputError as error:
        raise FieldError(name, str(error)) from None


def field_named_in(message: str) -> str | None:
    """Return the first setting that a message names by its flag, or by starting with it."""
    names = [flag.replace("-", "_") for flag in _FLAG.findall(message)]
    names.append(message.partition(" ")[0])
    return next((name for name in names if name in SETTINGS and not is_address(name)), None)


def without_flags(message: str) -> str:
    """Return a message that was written for the command line, with labels for its flags.

    >>> without_flags("Raise --max-snap-m.")
    'Raise “Max snap (m)”.'
    >>> without_flags("It exceeds the budget (--budget).")
    'It exceeds the budget.'
    >>> without_flags("weight_t (--weight-t) must be a number.")
    '“Weight (tonnes)” must be a number.'
    >>> without_flags("Try --form bans, or give a file with --roads FILE.osm.pbf.")
    'Try “Form” set to bans, or give a file under “Roads”.'
    """
    return _FLAG_IN_A_SENTENCE.sub(_as_field, _NAME_AND_FLAG.sub(_named_once, message))


def _named_once(match: re.Match[str]) -> str:
    word, flag = match.groups()
    if kinds.flag_of(word) != flag:
        return match[0]
    return flag if "_" in word else word


def _as_field(match: re.Match[str]) -> str:
    lead, flag, next_word = match.groups("")
    name = flag.replace("-", "_")
    if name not in SETTINGS:
        return match[0]
    kind, label = SETTINGS[name].metadata["kind"], f"“{label_of(name)}”"
    if kind is not kinds.SWITCH and next_word in kind.options:
        return f"{lead}{label} set to {next_word}"
    if lead and kind is not kinds.SWITCH:
        lead = "under "
    rest = "" if next_word.startswith("FILE") else next_word
    return f"{lead}{label} {rest}".rstrip()


def _described(setting: Field[Any]) -> dict[str, Any]:
    kind, name = setting.metadata["kind"], setting.name
    default = as_text(setting.default)
    if kind.metavar == kinds.SHARE.metavar and isinstance(setting.default, float):
        default = f"{100 * setting.default:g}%"
    options = list(kind.options)
    text = without_flags(setting.metadata["help"])
    return {
        "name": name,
        "label": label_of(name),
        "group": setting.metadata["group"],
        "help": "" if text == ", ".join(options) + "." else text,
        "default": default,
        "files": takes_files(name),
        "several": kind.repeats,
        "options": options,
    }
