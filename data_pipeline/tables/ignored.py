"""Name the columns that no reader uses, and point out those that look like settings."""

import difflib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from data_pipeline.messages import Message
from data_pipeline.tables.headings import heading_key, words

IGNORED_SETTING = "ignored_setting"

# GIS programs add these themselves.
_BOOKKEEPING = words("fid ogcfid objectid hazvrprow shapearea shapeleng shapelength")
_SETTING_WORDS = words(
    "open opens opening close closes closing window tw time hours start end shift break days "
    "trips frequency material product substance cargo hazmat un adr tunnel capacity weight height "
    "width length axle cost rate factor speed demand service priority pickup compartments trailer "
    "empty probability"
)
_CLOCK = re.compile(r"\d\d?:[0-5]\d(:\d\d)?( ?[-–] ?\d\d?:[0-5]\d)?")
# Enough for one slip in a word of five letters.
_LIKENESS = 0.8


def ignored_columns(
    path: Path, samples: Mapping[str, str], *, settings: Sequence[str] = ()
) -> list[str]:
    """Return the warnings for unused columns, given each one's heading and a value.

    `settings` are the columns that are read, in a table whose others may be meant as settings.
    """
    headings = [heading for heading in samples if heading_key(heading) not in _BOOKKEEPING]
    if not headings:
        return []
    warnings: list[str] = [
        Message(
            "ignored_columns",
            "{path}: these columns were ignored: {headings}.",
            path=path,
            headings=", ".join(map(repr, headings)),
        )
    ]
    doubtful = [text for text in headings if _is_like_a_setting(text, samples[text], settings)]
    if settings and doubtful:
        warnings.append(
            Message(
                IGNORED_SETTING,
                "{path}: column {headings} looks like a setting, but has no effect. The columns "
                "that are read are {columns}.",
                path=path,
                headings=", ".join(map(repr, doubtful)),
                columns=", ".join(settings),
            )
        )
    return warnings


def _is_like_a_setting(heading: str, sample: str, settings: Sequence[str]) -> bool:
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    known = [*_SETTING_WORDS, *map(heading_key, settings)]
    misspelt = difflib.get_close_matches(heading_key(heading), known, cutoff=_LIKENESS)
    return bool(set(parts).intersection(_SETTING_WORDS) or misspelt or _CLOCK.fullmatch(sample))
