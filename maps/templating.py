"""Fills the templates. Text is escaped unless it is marked as our own markup."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Formatter
from typing import Any
from uuid import uuid4

import jinja2
from jinja2 import (
    BytecodeCache,
    Environment,
    PackageLoader,
    StrictUndefined,
    pass_context,
)
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from maps import language, numbers, timeline, wording


def render(template: str, **values: Any) -> str:
    """Return a filled template."""
    return _environment().get_template(template).render(**values)


def _translate(english: str, plural: str = "", /, *, context: str = "", **values: Any) -> Markup:
    """Translate a sentence whose values may be markup. A catalogue's own text never is."""
    template = language.current().template(english, plural, values.get("count"), context)
    parts: list[str] = []
    for text, name, spec in _parts_of(template):
        parts.append(text)
        if name is not None:
            value = values[name]
            parts.append(value if isinstance(value, Markup) else language.local(value, spec or ""))
    return Markup().join(parts)


@cache
def _parts_of(template: str) -> list[tuple[Markup, str | None, str | None]]:
    """Return each run of text, with the name and the format of the value that follows it."""
    return [(escape(text), name, spec) for text, name, spec, _ in Formatter().parse(template)]


def _in_element(tag: str) -> Callable[[Any], Markup]:
    return Markup(f"<{tag}>{{}}</{tag}>").format


def _at_each_drawing(function: Callable[..., Any]) -> Any:
    """Jinja applies a filter to a constant only once, which would fix it in one language."""
    return pass_context(lambda _context, *arguments: function(*arguments))


@cache
def _static(name: str) -> Markup:
    return Markup((files("maps") / "static" / name).read_text(encoding="utf-8"))


class _CompiledTemplates(BytecodeCache):
    """Keeps compiled templates beside the compiled modules, if that folder can be written.

    Jinja's own cache uses `tempfile`, which tries for ever in a locked folder on Windows.
    """

    def __init__(self) -> None:
        own = Path(__file__)
        self._folder = own.with_name("__pycache__")
        # Jinja notices a changed template, but not a changed environment.
        self._mark = hashlib.sha256(own.read_bytes() + jinja2.__version__.encode()).hexdigest()

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            bucket.bytecode_from_string(self._path(bucket).read_bytes())

    def dump_bytecode(self, bucket: Bucket) -> None:
        # Another process must never read half a file.
        unfinished = self._folder / f"{uuid4().hex}.part"
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            try:
                unfinished.write_bytes(bucket.bytecode_to_string())
                unfinished.replace(self._path(bucket))
            finally:
                unfinished.unlink(missing_ok=True)

    def _path(self, bucket: Bucket) -> Path:
        return self._folder / f"template-{self._mark[:8]}-{bucket.key[:16]}.cache"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("maps"),
        bytecode_cache=_CompiledTemplates(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"static": _static, "_": _translate, "language": language.current}
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    filters: dict[str, Callable[..., Any]] = {
        "bold": _in_element("b"),
        "code": _in_element("code"),
        "name": _in_element("bdi"),
        "local": language.local,
        "figure": numbers.figure,
        "plain": numbers.plain,
        "short": numbers.short,
        "about": numbers.about,
        "setting_percent": numbers.setting_percent,
        "percent": numbers.percent,
        "change": numbers.change,
        "distance": numbers.distance,
        "duration": numbers.duration,
        "amount": timeline.amount,
        "clock": timeline.clock,
        "time_of_day": timeline.time_of_day,
        "timeline": timeline.timeline,
        "stop_name": wording.stop_name,
    }
    environment.filters |= {name: _at_each_drawing(function) for name, function in filters.items()}
    return environment
