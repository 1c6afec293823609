"""The settings of the pages that a study writes."""

from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import setting

PAGES = "Pages"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """The group "Pages"."""

    language: str = setting("en", kinds.LANGUAGE, PAGES,
        "The language of the report, the order and the drivers' sheets.")
