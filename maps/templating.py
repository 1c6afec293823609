"""Fills the templates. Text is escaped unless it is marked as our own markup."""

from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from maps import numbers, timeline, wording


def render(template: str, **values: Any) -> str:
    """Return a filled template."""
    return _environment().get_template(template).render(**values)


@cache
def _static(name: str) -> Markup:
    return Markup((files("maps") / "static" / name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("maps"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["static"] = _static
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    environment.filters |= {
        "figure": numbers.figure,
        "plain": numbers.plain,
        "short": numbers.short,
        "about": numbers.about,
        "percent": numbers.percent,
        "change": numbers.change,
        "counted": numbers.count,
        "distance": numbers.distance,
        "duration": numbers.duration,
        "amount": timeline.amount,
        "clock": timeline.clock,
        "time_of_day": timeline.time_of_day,
        "timeline": timeline.timeline,
        "stop_name": wording.stop_name,
    }
    return environment
