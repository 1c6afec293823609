"""Finds and reads the gettext catalogues. They are read as they were typed, and never compiled."""

import gettext
import io
import os
import re
from functools import cache, partial
from pathlib import Path
from string import Formatter
from typing import Any

import platformdirs

from maps.language import ENGLISH, Key, Language

SHIPPED = Path(__file__).with_name("locale")
TEMPLATE = SHIPPED / "messages.pot"
_LINE = re.compile(r'|#.*|(msg\w+(\[\d+\])?\s*)?"([^"\\]|\\.)*"')
_CODE = re.compile(r"[a-z]{2,3}(_([A-Z]{2}|\d{3}))?")


class CatalogueError(ValueError):
    """A language has no catalogue, or one that cannot be used. The text names the remedy."""


def user_folder() -> Path:
    """Return the folder of the user's own catalogues. HAZVRP_LANGUAGES_DIR overrides it."""
    if chosen := os.environ.get("HAZVRP_LANGUAGES_DIR"):
        return Path(chosen).expanduser()
    return platformdirs.user_config_path("hazvrp-geo", appauthor=False) / "languages"


def available() -> list[str]:
    """Return the code of every language that has a catalogue, after English."""
    codes = {path.stem for folder in (SHIPPED, user_folder()) for path in folder.glob("*.po")}
    return [ENGLISH.code, *sorted(filter(_CODE.fullmatch, codes - {ENGLISH.code}))]


def language_of(code: str) -> Language:
    """Return a language. "es_CL" reads `es.po` and then `es_CL.po`, and the user's come last."""
    if code == ENGLISH.code:
        return ENGLISH
    base = code.partition("_")[0]
    names = [f"{name}.po" for name in dict.fromkeys((base, code))]
    paths = [folder / name for folder in (SHIPPED, user_folder()) for name in names]
    found = tuple((path, path.stat().st_mtime_ns) for path in paths if path.is_file())
    if not found and base != ENGLISH.code:
        raise CatalogueError(
            f"There is no catalogue for the language {code!r}. Choose one of "
            f"{', '.join(available())}, or copy {TEMPLATE} to {user_folder() / names[0]} and "
            "translate it."
        )
    return _language(code, found)


def placeholders(template: str) -> set[str]:
    """Return a text's fields, each with its conversion and format.

    >>> sorted(placeholders("{name!r} has {share:.0%}"))
    ['{name!r}', '{share:.0%}']
    """
    return {
        f"{{{name}{f'!{conversion}' if conversion else ''}{f':{spec}' if spec else ''}}}"
        for _, name, spec, conversion in Formatter().parse(template)
        if name is not None
    }


def fits(translation: str, english: tuple[str, ...]) -> bool:
    """Say whether a translation has the fields of its English text.

    A plural form may leave out the count, or what one of the English forms leaves out.
    """
    try:
        used = placeholders(translation)
    except ValueError:
        return False
    forms = [placeholders(form) for form in english]
    needed = set.intersection(*forms)
    if len(english) > 1:
        needed = {name for name in needed if not re.match(r"\{count\W", name)}
    return needed <= used <= set.union(*forms)


@cache
def _language(code: str, files: tuple[tuple[Path, int], ...]) -> Language:
    """Each file comes with its time of change, so that a running workbench sees an edit."""
    # An English run never gets here, and so never waits for Babel.
    from babel import Locale, UnknownLocaleError, dates, numbers

    try:
        locale = Locale.parse(code)
    except (UnknownLocaleError, ValueError):
        raise CatalogueError(
            f"{code!r} is not the code of a known language. Use one such as de, or es_CL."
        ) from None
    texts: dict[Key, tuple[str, ...]] = {}
    plural_form = ENGLISH.plural_form
    for number, (path, _) in enumerate(files):
        catalogue = _read(path, code)
        texts |= _texts(catalogue, path)
        if not number:
            plural_form = _plural_form(catalogue, path)
    before_percent = re.search(r"(\s*)%$", locale.percent_formats[None].pattern)
    symbols = {
        ",": numbers.get_group_symbol(locale),
        ".": numbers.get_decimal_symbol(locale),
        "%": f"{before_percent[1] if before_percent else ''}%",
    }
    return Language(
        code=code,
        texts=texts,
        plural_form=plural_form,
        symbols=str.maketrans(symbols),
        write_date=partial(dates.format_date, format="long", locale=locale),
    )


def _read(path: Path, code: str) -> Any:
    from babel.messages.pofile import PoFileError, read_po

    try:
        # Some editors on Windows start a file with a byte order mark.
        text = path.read_text(encoding="utf-8-sig")
        _check_quotes(text, path)
        return read_po(io.StringIO(text), locale=code, abort_invalid=True)
    except UnicodeDecodeError:
        raise CatalogueError(f"{path} is not UTF-8. Save it again with that encoding.") from None
    except OSError as error:
        raise CatalogueError(f"Cannot read {path}: {error.strerror}.") from error
    except PoFileError as error:
        raise CatalogueError(f"{path}, line {error.lineno + 1}: {error}.") from error
    except CatalogueError:
        raise
    except (ValueError, LookupError) as error:
        raise CatalogueError(f"{path} is not a gettext catalogue: {error}.") from error


def _check_quotes(text: str, path: Path) -> None:
    """Babel drops the first and the last letter of a text, whether or not they are quotes."""
    for number, line in enumerate(text.split("\n"), 1):
        if not _LINE.fullmatch(line.strip()):
            raise CatalogueError(
                f"{path}, line {number}: {line.strip()!r} is not valid in a catalogue. Each text "
                'must stand between two " marks, and a " inside it is written as \\".'
            )


def _plural_form(catalogue: Any, path: Path) -> Any:
    try:
        return gettext.c2py(catalogue.plural_expr)
    except ValueError as error:
        raise CatalogueError(f"{path}: correct or delete the line Plural-Forms.") from error


def _texts(catalogue: Any, path: Path) -> dict[Key, tuple[str, ...]]:
    """Return the finished translations. One that is empty or marked as fuzzy is left out."""
    texts = {}
    for entry in catalogue:
        english = tuple(entry.id) if entry.pluralizable else (entry.id,)
        forms = tuple(entry.string) if entry.pluralizable else (entry.string,)
        # Without Plural-Forms, Babel may add an empty third form to the two that were typed.
        forms = forms[:2] + tuple(filter(None, forms[2:]))
        if not entry.id or entry.fuzzy or not all(forms):
            continue
        if not all(fits(form, english) for form in forms):
            fields = ", ".join(sorted(placeholders(english[-1]))) or "none"
            raise CatalogueError(
                f"{path}, line {entry.lineno}: the translation of {english[0]!r} must keep the "
                f"fields in braces exactly as they are in English: {fields}."
            )
        texts[entry.context or "", english[0]] = forms
    return texts
