"""The record of named cases against a baseline. A plan and an order each add their own part."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.messages import stored
from hazvrp_geo.assessment.comparison import Assessment
from hazvrp_geo.assessment.individual_risk import risk_at_points
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.results.most_exposed import most_exposed_layers
from hazvrp_geo.results.people import by_district, districts_layer, risk_change
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.town_record import town_record
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from risk_models.arrays import Floats

# Sites' outlines are sampled this finely for their highest risk.
_SITE_OUTLINE_M = 25.0


def cases_record(kind: str, assessment: Assessment, study: Study, log: Log) -> Record:
    """Return the town, each case's use of the roads, and who gains, loses and is most exposed."""
    towns, traffic, baseline = assessment.towns, assessment.traffic, assessment.baseline
    record, chosen = town_record(kind, towns, study, log), traffic[assessment.chosen]
    summary, layers, claim = record.summary, record.layers, assessment.claim
    layers["road_use"] = _road_use_layer(layers["roads"], traffic)
    layers["sites"] = _sites_at_risk(layers["sites"], traffic, chosen.segments.streets.crs)
    summary |= {
        "claim": plain(claim) | {"codes": stored([claim.headline, *claim.remarks])},
        "most_exposed_people": baseline.count,
        "high_risk": baseline.high_risk,
        "least_risk_change": baseline.least_change,
        "sensitivity": plain(assessment.variants),
        "left_out": plain(towns[0].left_out),
    }
    found = most_exposed_layers(chosen, baseline)
    for name, layer in zip(("most_exposed_places", "exposing_roads"), found, strict=True):
        layers[name], summary[name] = layer, without_shapes(layer)
    zones = towns[0].inputs.districts
    if zones:
        districts = by_district(zones, chosen, baseline, log)
        layers["districts"], summary["districts"] = (
            districts_layer(zones, districts),
            plain(districts),
        )
    record.rasters.update(assessment.rasters)
    record.rasters["risk_change"] = risk_change(
        chosen.surface, traffic[assessment.baseline_name].surface
    )
    for name in (assessment.baseline_name, assessment.chosen):
        record._risks[name] = traffic[name].individual_risk
    return record


def case_rows(assessment: Assessment) -> dict[str, dict[str, Any]]:
    """Return each case's figures as the summary holds them."""
    name, figures = assessment.baseline_name, assessment.figures
    return {
        case: plain(measured) | {f"worse_than_{name}": measured.worse_than(figures[name])}
        for case, measured in figures.items()
    }


def without_shapes(layer: GeoDataFrame) -> Any:
    """Return the rows of a layer as the summary holds them."""
    messages = {text: text for text in layer.attrs.pop("messages", ())}
    return [
        {name: messages.get(x, x) if isinstance(x, str) else x for name, x in row.items()}
        for row in layer.drop(columns="geometry").to_dict("records")
    ]


def _road_use_layer(roads: GeoDataFrame, traffic: dict[str, Traffic]) -> GeoDataFrame:
    """Return the segments that any case drives, with its passes and those that go forward."""
    columns: dict[str, Floats] = {}
    used = np.zeros(len(roads), dtype=bool)
    for name, case in traffic.items():
        passes = case.segment_passes()
        columns |= {f"passes_{name}": passes.sum(axis=1), f"forward_{name}": passes[:, 0]}
        for load in case.loads:
            used[case.segments.of_piece[load.pieces]] = True
    return roads.assign(**columns)[used].reset_index(drop=True)


def _sites_at_risk(sites: GeoDataFrame, traffic: dict[str, Traffic], crs: Any) -> GeoDataFrame:
    """Return the sites at any risk and all fire stations, with the highest risk on each outline."""
    shapes = sites.geometry.to_crs(crs).to_numpy()
    outline = shapely.segmentize(shapes, _SITE_OUTLINE_M)
    xy_m, owner = shapely.get_coordinates(
        np.concatenate([outline, shapely.point_on_surface(shapes)]), return_index=True
    )
    columns = {}
    for name, case in traffic.items():
        columns[f"individual_risk_{name}"] = risk = np.zeros(len(sites))
        np.maximum.at(risk, owner % max(len(sites), 1), risk_at_points(case.incidents, xy_m))
    keep = np.any(list(columns.values()), axis=0) | (sites["kind"] == "fire_station").to_numpy()
    return sites.assign(**columns)[keep].reset_index(drop=True)
