"""Which settings each question takes, as flags of its command and as fields of the workbench."""

from dataclasses import fields

from hazvrp_geo.study.groups.downloads import DOWNLOADS
from hazvrp_geo.study.groups.fleet import FLEET
from hazvrp_geo.study.groups.game import GAME
from hazvrp_geo.study.groups.inputs import INPUTS
from hazvrp_geo.study.groups.load import LOAD
from hazvrp_geo.study.groups.order import ORDER
from hazvrp_geo.study.groups.pages import PAGES
from hazvrp_geo.study.groups.rules import RULES
from hazvrp_geo.study.groups.stops import STOPS
from hazvrp_geo.study.settings import Study

PLAN, DESIGNATE, MATRICES, RISK = "plan", "designate", "matrices", "risk"

_EVERY_STUDY = (INPUTS, LOAD, RULES, DOWNLOADS)
# These say how to read --order.
_OF_AN_ORDER = ("boundary", "form", "binds")
_OF_ANY_CASES = (
    "budget", "exposed_share", "districts", "seed", "stretch_km", "rounds_per_year",
    "lethal_radius_m", "lethal_share",
)  # fmt: skip
# Whole groups, and then single settings of other groups.
_TAKEN = {
    PLAN: (*_EVERY_STUDY, PAGES, STOPS, FLEET, GAME, *_OF_AN_ORDER),
    DESIGNATE: (*_EVERY_STUDY, PAGES, STOPS, ORDER, *_OF_ANY_CASES),
    MATRICES: (*_EVERY_STUDY, STOPS, "seed", *_OF_AN_ORDER),
    RISK: (*_EVERY_STUDY, PAGES, "crs"),
}


def settings_of(question: str) -> list[str]:
    """Return the names of the settings that a question takes.

    >>> ["capacity" in settings_of(question) for question in (PLAN, DESIGNATE)]
    [True, False]
    """
    taken = _TAKEN[question]
    return [
        setting.name
        for setting in fields(Study)
        if setting.metadata["group"] in taken or setting.name in taken
    ]
