"""The language that pages are written in: its sentences, numbers and dates.

Write `_("One whole sentence with {values}.", values=...)` in Python and in a template, and
`_("…{values}…", { values })` in a script. The English text is the key in the catalogues.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from string import Formatter
from typing import Any

Key = tuple[str, str]
"""A text's context, which is mostly empty, and its English singular."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Language:
    """`code` is such as "de" or "es_CL". A text that `texts` lacks stays English.

    `symbols` maps the English "," "." and "%" of a number to the local ones, and `plural_form`
    chooses among a text's translations.
    """

    code: str
    texts: Mapping[Key, tuple[str, ...]] = field(default_factory=dict)
    plural_form: Callable[[int], int] = lambda count: int(count != 1)
    symbols: Mapping[int, str] = field(default_factory=dict)
    write_date: Callable[[date], str] = date.isoformat

    @property
    def tag(self) -> str:
        """The code as HTML writes it."""
        return self.code.replace("_", "-")

    def template(self, english: str, plural: str = "", count: Any = 1, context: str = "") -> str:
        """Return a text's translation, with its fields still open."""
        forms = self.texts.get((context, english))
        if not forms:
            return plural if plural and count != 1 else english
        return forms[min(self.plural_form(round(count)), len(forms) - 1) if plural else 0]


ENGLISH = Language(code="en")
_CURRENT = ContextVar("language", default=ENGLISH)


def current() -> Language:
    """Return the language that is being written."""
    return _CURRENT.get()


@contextmanager
def writing_in(language: Language) -> Iterator[None]:
    """Write in a language inside the block. Other threads keep their own."""
    token = _CURRENT.set(language)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def local(value: Any, spec: str = "") -> str:
    """Return a value as `format` does, but a number or a date in the local way.

    >>> with writing_in(Language(code="de", symbols=str.maketrans(",.", ".,"))):
    ...     local(1234.5, ",.1f"), local("B 3.1")
    ('1.234,5', 'B 3.1')
    """
    language = current()
    if type(value) is date:
        return language.write_date(value)
    text = format(value, spec)
    return text.translate(language.symbols) if isinstance(value, Real) else text


class _LocalFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return local(value, format_spec)


def translate(english: str, plural: str = "", /, *, context: str = "", **values: Any) -> str:
    """Return a text in the current language. With a `plural`, the value `count` chooses the form.

    `context` tells apart two texts that are the same in English.

    >>> _("{count:,} plan", "{count:,} plans", count=1200)
    '1,200 plans'
    """
    language = current()
    template = language.template(english, plural, values.get("count"), context)
    if language is ENGLISH:
        return template.format(**values)
    return _LocalFormatter().vformat(template, (), values)


_ = translate


def marked(english: str, *, context: str = "") -> str:
    """Put a constant into the catalogues. It stays English until it is given to `translate`."""
    return english
