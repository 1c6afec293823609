"""Writes a result's files into a folder."""

import json
from pathlib import Path

from data_pipeline.threads import meanwhile
from hazvrp_geo.io import layout
from hazvrp_geo.io.drivers import write_drivers
from hazvrp_geo.io.geopackage import write_geopackage
from hazvrp_geo.io.geotiffs import write_geotiff
from hazvrp_geo.io.matrices import write_matrices
from hazvrp_geo.io.order_files import write_order, write_signs
from hazvrp_geo.io.page import drawn_page
from hazvrp_geo.io.routes import labelled, write_rota, write_routes
from hazvrp_geo.io.styles import layer_styles
from hazvrp_geo.io.translating import translated
from hazvrp_geo.results.record import Record
from hazvrp_geo.study.registry import CURRENT
from maps.order_sheet import render_order_sheet


def write_result(result: Record, folder: Path, language: str | None = None) -> None:
    """Write the summary, and whichever of the layers, map and drivers' files the result has."""
    summary, layers = result.summary, labelled(result.layers)
    kind = summary["kind"]
    # The longest part reads best at the end.
    in_order = sorted(summary.items(), key=lambda item: item[0] == "excluded")
    _write_json(dict(in_order), layout.summary_path(folder, kind))
    if result.links:
        write_matrices(result.links, folder)
    if CURRENT in summary:
        _write_evaluation(result, folder)
    if not layers:
        return
    if "routes" in layers:
        write_routes(layers, folder / "routes.geojson")
        write_rota(summary, folder / "rota.csv")
    if "order" in layers:
        write_order(result, folder)
    mark = layout.study_mark(summary)
    # Compressing needs no GIL, so it runs beside the rest.
    with meanwhile(lambda: _write_rasters(result, folder, mark)):
        write_geopackage(
            layers,
            layout.layers_path(folder, kind),
            study=mark,
            rasters=result.rasters,
            styles=layer_styles(layers, summary.get("recommended")),
        )
        write_pages(result, folder, language)


def write_pages(result: Record, folder: Path, language: str | None = None) -> None:
    """Write all that people read: the map, and the drivers' files or the order and its signs."""
    with translated(result, language) as shown:
        if "routes" in shown.layers:
            write_drivers(shown.summary, shown.layers, folder / "drivers")
        if "order" in shown.layers:
            sheet = render_order_sheet(shown.summary, shown.layers)
            (folder / "order.html").write_bytes(sheet.encode())
            write_signs(shown.summary, folder)
        (folder / layout.PAGE).write_bytes(drawn_page(shown).encode())


def _write_rasters(result: Record, folder: Path, mark: str) -> None:
    for name, raster in result.rasters.items():
        path = layout.raster_path(folder, result.summary["kind"], name)
        path.parent.mkdir(exist_ok=True)
        write_geotiff(raster, path, study=mark)


def _write_evaluation(result: Record, folder: Path) -> None:
    """Write the carrier's figures beside those of the recommendation."""
    summary = result.summary
    names = "format", "note", "warnings", "through_routing_test", "current", "recommended"
    strategies = {summary["recommended"]: summary["strategies"][summary["recommended"]]}
    evaluation = {name: summary[name] for name in names} | {"strategies": strategies}
    _write_json(evaluation, folder / "evaluation.json")


def _write_json(data: object, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        json.dump(data, file, indent=1, ensure_ascii=False, allow_nan=False)
        file.write("\n")
