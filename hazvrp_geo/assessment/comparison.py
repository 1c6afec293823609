"""Assesses some named cases against one of them. Plans and orders both end here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from data_pipeline.grid import Raster
from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.claims import Claim, claim_of
from hazvrp_geo.assessment.measures import Figures, measure
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.assessment.sensitivity import Variant, sensitivity
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.models import RiskModel
from hazvrp_geo.town.town import Town


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """Every measure of each case. `chosen` is the recommendation or the order.

    `towns` has one for each load, and `variants` try the chosen case under other assumptions.
    """

    towns: Sequence[Town]
    traffic: dict[str, Traffic]
    baseline_name: str
    chosen: str
    baseline: Baseline
    figures: dict[str, Figures]
    rasters: dict[str, Raster]
    variants: list[Variant]
    claim: Claim


def assess(
    towns: Sequence[Town],
    traffic: dict[str, Traffic],
    *,
    baseline_name: str,
    chosen: str,
    log: Log,
    near_miss: Mapping[RiskModel, float],
    models: ModelComparison | None = None,
) -> Assessment:
    """Measure each case, against the one that is the baseline. See `claim_of` for `near_miss`."""
    log.progress("Measuring", None)
    before = traffic[baseline_name]
    variants = sensitivity(towns, before, traffic[chosen], log)
    baseline = Baseline.of(before, towns[0].study)
    measuring = partial(
        measure,
        before=before,
        baseline=baseline,
        models=models or ModelComparison(before, towns[0].study),
    )
    figures: dict[str, Figures] = {}
    rasters: dict[str, Raster] = {}
    for name, measured in zip(traffic, in_parallel(measuring, traffic.values()), strict=True):
        figures[name] = measured[0]
        rasters |= {f"{what}_{name}": raster for what, raster in measured[1].items()}
    return Assessment(
        towns=towns,
        traffic=traffic,
        baseline_name=baseline_name,
        chosen=chosen,
        baseline=baseline,
        figures=figures,
        rasters=rasters,
        variants=variants,
        claim=claim_of(figures[chosen], figures[baseline_name], towns, near_miss),
    )
