"""The texts of the page's scripts, which travel with the page's data."""

import re
from functools import cache
from importlib.resources import files

from maps.language import ENGLISH, current

_CALL = re.compile(r'\b_\(\s*"([^"\\]*)"')


def texts_in(script: str) -> list[str]:
    """Return the English texts that a script asks to have translated.

    >>> texts_in('title = _("Plan {number}", { number });')
    ['Plan {number}']
    """
    return _CALL.findall(script)


def script_words() -> dict[str, str]:
    """Return the translation of each text in the scripts."""
    language = current()
    return {} if language is ENGLISH else {text: language.template(text) for text in _texts()}


@cache
def _texts() -> list[str]:
    scripts = (path for path in (files("maps") / "static").iterdir() if path.name.endswith(".js"))
    return sorted({text for path in scripts for text in texts_in(path.read_text(encoding="utf-8"))})
