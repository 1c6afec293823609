"""Every setting of a study. The API, the flags and the study file all come from this one list."""

import difflib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from data_pipeline.download.options import DownloadOptions as Downloads
from data_pipeline.errors import InputError
from data_pipeline.roads.dates import parse_start_date
from data_pipeline.roads.hours import parse_delivery_hours
from data_pipeline.roads.truck import LONGEST_RIGID_M, Truck, tunnel_letter
from hazvrp_geo.study import kinds
from hazvrp_geo.study.groups.downloads import DownloadSettings
from hazvrp_geo.study.groups.fleet import FleetSettings
from hazvrp_geo.study.groups.game import GameSettings
from hazvrp_geo.study.groups.inputs import InputSettings
from hazvrp_geo.study.groups.load import DUTCH, OWN, RATE_SETS, US, LoadSettings
from hazvrp_geo.study.groups.order import OrderSettings
from hazvrp_geo.study.groups.pages import PageSettings
from hazvrp_geo.study.groups.rules import RuleSettings
from hazvrp_geo.study.groups.stops import StopSettings
from hazvrp_geo.study.kinds import File, whole
from hazvrp_geo.study.registry import BASELINE, RECOMMENDED, STRATEGIES
from risk_models.materials import MATERIALS
from risk_models.rates import RATES_PER_KM

STUDY_FORMAT = 1


# A dataclass lists the fields of its last base first.
@dataclass(frozen=True, kw_only=True)
class Study(
    PageSettings,
    DownloadSettings,
    OrderSettings,
    GameSettings,
    RuleSettings,
    LoadSettings,
    FleetSettings,
    InputSettings,
    StopSettings,
):
    """The inputs and settings of a study.

    The keywords are the flags of the command line with underscores; `hazvrp plan --help-all`
    describes each. Values are checked on creation. None leaves a setting to the material, or
    switches it off.

    Parameters
    ----------
    stops : path, DataFrame or GeoDataFrame
        The depot and the customers, with `id`, `demand` and a position.
    roads : path or networkx.Graph, optional
        Unset, the roads round the stops or of `place` are downloaded.
    population : path, GeoDataFrame, open raster, a list of those, "ghs" or "worldpop"
        Where people live. The default downloads GHS-POP.
    avoid : path, geometry, GeoSeries, GeoDataFrame or a list of those, optional
        Closed roads and zones. Bare geometries are in `crs`, or else in degrees.
    capacity : float
        What one truck carries, in the unit of the demands.

    Raises
    ------
    InputError
        If a keyword is unknown, or a value cannot be used.

    Examples
    --------
    >>> Study(stops="stops.csv", capacity=32_000, budget="10%").budget
    0.1
    """

    def __new__(cls, *positional: Any, **settings: Any) -> "Study":
        """Refuse unknown keywords as bad input, which the generated `__init__` would not."""
        if positional:
            raise InputError("Name each setting of a Study, as in Study(stops='stops.csv').")
        known = [each.name for each in fields(cls)]
        for name in settings:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"Did you mean {close[0]!r}?" if close else "See hazvrp plan --help-all."
                raise InputError(f"A Study has no setting {name!r}. {hint}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if value is not None or each.default is not None:
                value = kinds.checked(each.name, each.metadata["kind"], value)
                object.__setattr__(self, each.name, value)
        if self.roads is not None and self.place is not None:
            raise InputError("Give either roads (--roads) or a place (--place), not both.")
        if self.cost_per_km == self.cost_per_hour == 0:
            raise InputError("Driving would be free. Set --cost-per-km or --cost-per-hour above 0.")
        if self.incident_rate is not None and self.class_rate:
            raise InputError("Give either one --incident-rate or --class-rate, not both.")
        if not self.exposed_share:
            raise InputError("--exposed-share must be above 0, such as 10%.")
        if self.wind is not None and self.radius_m and MATERIALS[self.material].cloud:
            raise InputError(
                f"With --wind, the guidebook's distances set the zone of {self.material}. "
                "Give either --wind or --radius-m, not both."
            )
        lethal = self.lethal_radius_m, self.lethal_share
        if lethal != (None, None) and not all(lethal):
            raise InputError("Give both --lethal-radius-m and --lethal-share, each above 0.")
        truck_of(self)
        downloads_of(self)

    @classmethod
    def from_file(cls, path: File, **overrides: Any) -> "Study":
        """Read a study file.

        Parameters
        ----------
        path
            A TOML file of settings. Its own paths are relative to it.
        **overrides
            Settings that replace those in the file.

        Returns
        -------
        Study

        Examples
        --------
        >>> _ = Path("study.toml").write_text("capacity = 32000")
        >>> Study.from_file("study.toml", material="lpg").capacity
        32000.0
        """
        from data_pipeline.study_file import read_study_file

        path = kinds.argument("path", kinds.FILE, path)
        known = {each.name: each.metadata["kind"] for each in fields(cls)}
        values: dict[str, Any] = {}
        for name, value in read_study_file(Path(path), [*known, "format"]).items():
            try:
                if name == "format":
                    kinds.checked(name, whole(1, STUDY_FORMAT), value)
                else:
                    values[name] = _beside(Path(path), kinds.checked(name, known[name], value))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        for rivals in ({"roads", "place"}, {"incident_rate", "class_rate"}):
            if rivals & overrides.keys():
                values = {name: value for name, value in values.items() if name not in rivals}
        return cls(**values | overrides)


def _beside(study_file: Path, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_beside(study_file, item) for item in value)
    if not isinstance(value, Path):
        return value
    # The system follows a link before it goes up, so ".." cannot simply be struck out.
    return (
        (study_file.parent / value).resolve() if ".." in value.parts else study_file.parent / value
    )


def files_of(value: object) -> tuple[Path, ...]:
    """Return the files that a setting names."""
    items = value if isinstance(value, tuple) else (value,)
    return tuple(item for item in items if isinstance(item, Path))


def input_files(study: Study) -> dict[str, tuple[Path, ...]]:
    """Return the files that the study reads, by setting."""
    named = {each.name: files_of(getattr(study, each.name)) for each in fields(study)}
    return {name: files for name, files in named.items() if files}


def recommended_of(study: Study) -> str:
    """Return the name of the strategy to recommend."""
    if study.recommend:
        return study.recommend
    if not study.strategies or RECOMMENDED in study.strategies:
        return RECOMMENDED
    safer = [name for name in study.strategies if STRATEGIES[name].driven and name != BASELINE]
    return safer[0] if safer else BASELINE


def strategies_of(study: Study) -> list[str]:
    """Return the names of the strategies to compute, in the registry's order."""
    wanted = {BASELINE, recommended_of(study), *(study.strategies or STRATEGIES)}
    return [name for name in STRATEGIES if name in wanted]


def radius_m_of(study: Study) -> float:
    """Return the radius of the impact circle."""
    return study.radius_m or MATERIALS[study.material].radius_m


def rates_of(study: Study) -> dict[str, float]:
    """Return the incidents per vehicle-km of each road class."""
    if study.incident_rate is not None:
        return dict.fromkeys(RATES_PER_KM, study.incident_rate)
    return RATES_PER_KM | dict(study.class_rate)


def base_rates_of(study: Study) -> str:
    """Return the name of the rates that `societal_risk`, `harm` and the matrices use."""
    return OWN if study.incident_rate is not None or study.class_rate else US


def rate_sets_of(study: Study) -> tuple[str, ...]:
    """Return the names of the rates that advice must hold under."""
    asked = tuple(name for name in RATE_SETS if name in study.rate_sets)
    return (OWN, *asked) if base_rates_of(study) == OWN else asked or RATE_SETS


def death_rates_of(study: Study) -> str:
    """Return the name of the rates that deaths are counted with: those of the events' chances."""
    return base_rates_of(study) if study.lethal_share or base_rates_of(study) == OWN else DUTCH


def truck_of(study: Study) -> Truck:
    """Return the vehicle and load that the road rules are read for."""
    material = MATERIALS[study.material]

    def own(value: bool | None, preset: bool) -> bool:
        return preset if value is None else value

    in_packages = own(study.packages, material.in_packages)
    code = study.tunnel_code or material.tunnel_code
    if study.permitted_weight_t is not None and study.permitted_weight_t < study.weight_t:
        raise InputError(
            f"The laden weight, {study.weight_t:g} t, is over the permitted weight, "
            f"{study.permitted_weight_t:g} t. Lower --weight-t or raise --permitted-weight-t."
        )
    axle_load_t = study.axle_load_t or min(Truck.axle_load_t, study.weight_t)
    bogie_load_t = max(axle_load_t, min(Truck.bogie_load_t, 3 * axle_load_t, study.weight_t))
    return Truck(
        weight_t=study.weight_t,
        permitted_weight_t=study.permitted_weight_t or study.weight_t,
        axle_load_t=axle_load_t,
        bogie_load_t=study.bogie_load_t or bogie_load_t,
        trailer=own(study.trailer, study.length_m > LONGEST_RIGID_M),
        height_m=study.height_m,
        width_m=study.width_m,
        length_m=study.length_m,
        tunnel_letter=tunnel_letter(code, in_packages=in_packages),
        water_polluting=own(study.water_polluting, material.water_polluting),
        flammable=own(study.flammable, material.flammable),
        hours=parse_delivery_hours(study.delivery_hours, parse_start_date(study.start_date)),
    )


def downloads_of(study: Study) -> Downloads:
    """Return the settings that downloads take."""
    shared = [each.name for each in fields(Downloads) if hasattr(study, each.name)]
    return Downloads(**{name: getattr(study, name) for name in shared})
