"""Tell which column a heading stands for, and which unit it names."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from data_pipeline.tables.units import NUMBER, Quantity

_BRACKETS = re.compile(r"\(.*\)|\[.*\]|\{.*\}", re.DOTALL)
_NOTE = re.compile(r"[(\[{]([^()\[\]{}]*)")
_SEPARATOR = re.compile(r"[\s_,/-]+")
# These say nothing of a unit. A year is that of the data.
_NO_UNIT = re.compile(
    r"[-–]?|(19|20)\d\d|optional|required|count|number|no?\.?|total", re.IGNORECASE
)


@dataclass(frozen=True)
class UnitColumn:
    """A column of numbers.

    Attributes
    ----------
    headings
        Those that it may have besides its own name, best first.
    unit_of
        More headings, each with the unit that it implies.
    usual
        The lowest and the highest value, in the quantity's base, that bring no warning.
    """

    headings: Sequence[str] = ()
    quantity: Quantity = NUMBER
    unit_of: Mapping[str, str] = field(default_factory=dict)
    usual: tuple[float, float] = (-math.inf, math.inf)


Columns = Mapping[str, Sequence[str] | UnitColumn]
"""Each column by its name, in full or as its other headings alone."""


class Headings:
    """Recognises the headings of one column. Letter case, accents and blanks do not count."""

    def __init__(self, name: str, column: Sequence[str] | UnitColumn) -> None:
        self.column = column if isinstance(column, UnitColumn) else UnitColumn(column)
        spellings = name, *self.column.headings, *self.column.unit_of
        self.keys = list(dict.fromkeys(map(heading_key, spellings)))
        self._implied = {heading_key(text): unit for text, unit in self.column.unit_of.items()}

    def rank(self, heading: str) -> int | None:
        """Return 0 for the column's own name, more for its other headings, and None for others."""
        match = self._match(heading)
        return None if match is None else self.keys.index(match[0])

    def is_whole(self, heading: str) -> bool:
        """Say whether a heading, without its brackets, is one of the column's."""
        match = self._match(heading)
        return match is not None and not match[1]

    def notes(self, heading: str) -> list[str]:
        """Return what may be the unit of a heading: its brackets, its ending or its spelling.

        >>> from data_pipeline.tables.units import SPEED
        >>> speed = Headings("speed", UnitColumn(quantity=SPEED, unit_of={"sknt": "knots"}))
        >>> speed.notes("Speed [mph]"), speed.notes("speed_km_h"), speed.notes("SKNT")
        (['mph'], ['km_h'], ['knots'])
        """
        key, ending = self._match(heading) or ("", "")
        # The brackets may be a part of the name, as when --population-column gives it.
        is_name = key == heading_key(heading) and self.column.quantity is NUMBER
        notes = [] if is_name else [note.strip() for note in _NOTE.findall(heading)]
        notes = [note for note in notes if not _NO_UNIT.fullmatch(note)]
        return notes + [unit for unit in (ending or self._implied.get(key),) if unit]

    def _match(self, heading: str) -> tuple[str, str] | None:
        """Return the spelling that a heading has, and any unit that follows it."""
        for key, ending in _readings(heading):
            if key not in self.keys:
                continue
            if not ending:
                return key, ""
            for unit in (ending, ending.replace("_", "/"), f"/{ending}"):
                if self.column.quantity is not NUMBER and self.column.quantity.unit(unit):
                    return key, unit
        return None


def is_heading(heading: str, columns: Columns) -> bool:
    """Tell whether a heading is a spelling of one of the columns."""
    return any(Headings(*column).rank(heading) is not None for column in columns.items())


def words(text: str) -> tuple[str, ...]:
    """Return the spellings in a list that is separated by blanks."""
    return tuple(text.split())


def heading_key(heading: str) -> str:
    """Reduce a heading to its plain letters and digits.

    >>> heading_key(" Längen-Grad ")
    'langengrad'
    """
    letters = unicodedata.normalize("NFKD", heading.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if letter.isalnum())


@lru_cache(maxsize=4096)
def _readings(heading: str) -> list[tuple[str, str]]:
    """Return each way to cut a heading into a name and an ending, the longest name first."""
    bare = _BRACKETS.sub("", heading).strip()
    whole = [(heading_key(bare), ""), (heading_key(heading), "")]
    # No unit has more words than "per 100 million vehicle miles".
    cuts = list(_SEPARATOR.finditer(bare))[:-7:-1]
    return whole + [(heading_key(bare[: cut.start()]), bare[cut.end() :]) for cut in cuts]
