"""Gives a result in another language, for its pages. What is saved as data stays English.

A summary's `messages` hold the code and values of each of its texts, and the place of that text.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.study.kinds import LANGUAGE, checked
from hazvrp_geo.study.registry import SHOWN
from maps.catalogues import CatalogueError, language_of
from maps.language import ENGLISH, Language, current, translate, writing_in

Place = tuple[str | int, ...]
"""The keys and positions that lead from the top of a summary to one value."""

# For each layer that shows our own words: their column, and the part of the summary that has them.
_TEXT_COLUMNS = {
    "roads": ("reason", "excluded"),
    "barriers": ("reason", "excluded"),
    "most_exposed_places": ("name", "most_exposed_places"),
    "exposing_roads": ("name", "exposing_roads"),
    "critical_roads": ("name", "critical_roads"),
}
# The parts of an earlier release's summary, and the fields in them, that hold our own words.
_EARLIER_PARTS = ("assumptions", "sensitivity", "warnings", "doubts", "excluded", "verdict")
_EARLIER_FIELDS = ("why_cheapest", "reason")


def usable_language(code: object) -> Language:
    """Return the language of a setting or an argument, or say why it cannot be written."""
    try:
        return language_of(checked("language", LANGUAGE, code))
    except CatalogueError as error:
        raise InputError(str(error)) from error


def language_of_study(result: Record) -> str:
    """Return the language that a result was asked for. Earlier releases had English alone."""
    return str(result.summary["settings"].get("language", ENGLISH.code))


def message_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Return every message in a summary, each with its place as `at`."""
    return [
        {"at": list(place), **text.to_plain()}
        for place, text in _texts(summary, ())
        if isinstance(text, Message)
    ]


def in_words(value: Any) -> Any:
    """Return a message in the current language. Anything else is returned as it is."""
    if not isinstance(value, Message):
        return value
    return translate(*value.forms, **{name: in_words(item) for name, item in value.values.items()})


@contextmanager
def translated(result: Record, language: str | None = None) -> Iterator[Record]:
    """Yield a copy of a result to draw, while a language is current. Unset, it is the study's."""
    with writing_in(usable_language(language_of_study(result) if language is None else language)):
        # Results of earlier releases hold no such texts, and those of this one may have improved.
        shown = {
            name: {field: in_words(text) for field, text in texts.items()}
            for name, texts in plain(SHOWN).items()
        }
        if current() is not ENGLISH:
            result = _in_current_language(result)
        yield replace(result, summary=result.summary | {"strategy_texts": shown})


def _in_current_language(result: Record) -> Record:
    summary, known = plain(result.summary), {}
    saved = {tuple(row["at"]): row for row in summary.pop("messages", ())}
    for place, text in list(_texts(summary, ())):
        words = _translation(text, place, saved.get(place))
        if words != text:
            holder = summary
            for step in place[:-1]:
                holder = holder[step]
            holder[place[-1]] = known[place[0], text] = words
    layers = dict(result.layers)
    for name in _TEXT_COLUMNS.keys() & layers.keys():
        column, part = _TEXT_COLUMNS[name]
        texts = [known.get((part, text), text) for text in layers[name][column]]
        layers[name] = layers[name].assign(**{column: texts})
    return replace(result, summary=summary, layers=layers)


def _translation(text: str, place: Place, row: dict[str, Any] | None) -> str:
    """Return a text in the current language, as far as what was saved of it allows."""
    if isinstance(text, Message):
        return str(in_words(text))
    # A text that was edited in the saved file no longer matches its row, and is shown as edited.
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        if row and (message := Message.from_plain(row)) == text:
            return str(in_words(message))
    if place[0] in _EARLIER_PARTS or place[-1] in _EARLIER_FIELDS:
        is_key = place[-1] == "access" or (place[0], place[-1]) == ("sensitivity", "name")
        return text if is_key else current().template(text)
    return text


def _texts(value: Any, place: Place) -> Iterator[tuple[Place, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, str | dict | list):
                yield from _texts(item, (*place, step))
