"""Risk-averse route planning for hazardous goods.

The names in `__all__` are the public interface; every submodule and sister package is internal.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from data_pipeline.errors import InputError
from data_pipeline.windows_runtime import missing_runtime_explained
from hazvrp_geo.kernel_cache import ensure_kernel_cache
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.study.settings import Study

if TYPE_CHECKING:
    from hazvrp_geo.api.demos import demo
    from hazvrp_geo.api.orders import designate
    from hazvrp_geo.api.redrawing import load, redraw
    from hazvrp_geo.api.solving import VrpSolution, solve, solve_vrp
    from hazvrp_geo.api.studies import evaluate, matrices, plan, prepare, risk
    from hazvrp_geo.games.equilibrium import Equilibrium
    from hazvrp_geo.io.folium_map import to_folium
    from hazvrp_geo.io.graph import to_networkx
    from hazvrp_geo.io.result import Result
    from hazvrp_geo.town.town import Town

__all__ = [
    "Equilibrium",
    "GameOptions",
    "InputError",
    "Result",
    "Study",
    "Town",
    "VrpSolution",
    "demo",
    "designate",
    "evaluate",
    "load",
    "matrices",
    "plan",
    "prepare",
    "redraw",
    "risk",
    "solve",
    "solve_vrp",
    "to_folium",
    "to_networkx",
]

ensure_kernel_cache()

__version__ = version("hazvrp-geo")

# Loaded on first use, so that `hazvrp --help` needs none of the heavy libraries.
_MODULES = {
    "Equilibrium": "games.equilibrium",
    "Result": "io.result",
    "Town": "town.town",
    "prepare": "api.studies",
    "VrpSolution": "api.solving",
    "demo": "api.demos",
    "designate": "api.orders",
    "evaluate": "api.studies",
    "load": "api.redrawing",
    "matrices": "api.studies",
    "plan": "api.studies",
    "redraw": "api.redrawing",
    "risk": "api.studies",
    "solve": "api.solving",
    "solve_vrp": "api.solving",
    "to_folium": "io.folium_map",
    "to_networkx": "io.graph",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with missing_runtime_explained():
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
