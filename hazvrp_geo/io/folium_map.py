"""A result as a Folium map."""

import folium

from data_pipeline.errors import InputError
from hazvrp_geo.io.page import surface_of
from hazvrp_geo.io.result import Result
from hazvrp_geo.study.arguments import refusal
from maps.folium_layers import Drawing, draw_plan, draw_risk
from maps.folium_order import draw_order

DRAWERS = {"plan": draw_plan, "risk": draw_risk, "designation": draw_order}


def to_folium(result: Result, *, tiles: str | None = None) -> folium.Map:
    """Return a result as a Folium map, to which you can add layers of your own.

    A plan has a layer of routes for each strategy, coloured by risk and as wide as their use,
    with the recommended one shown. Stops, critical roads, population and roads are layers too.
    A risk study has its roads by risk, and population. An order has its sections, and the flows of
    each case. The layer control also lists what you add.

    Parameters
    ----------
    result : Result
        Of `plan`, `evaluate`, `demo`, `risk` or `designate`, fresh or loaded.
    tiles : str, optional
        The name of a background map that Folium knows, such as "OpenStreetMap". Without one the
        map needs no network, unless you add a `folium.Icon` or a plugin.

    Returns
    -------
    folium.Map
        A notebook shows it, and its `save` method writes one HTML file.

    Raises
    ------
    InputError
        If the result has nothing to draw, or the tiles are unknown.

    Examples
    --------
    >>> import hazvrp_geo
    >>> from importlib.resources import files
    >>> data = files("hazvrp_geo") / "demo_data"
    >>> study = hazvrp_geo.Study(roads=data / "roads.osm.pbf", population=data / "population.tif")
    >>> town_map = to_folium(hazvrp_geo.risk(study))
    >>> (south, west), _ = town_map.get_bounds()
    >>> marker = folium.Marker((south, west), tooltip="My marker").add_to(town_map)
    >>> "My marker" in town_map.get_root().render()
    True
    """
    if not isinstance(result, Result):
        raise refusal("result", "a Result, such as plan or load returns", result)
    kind = result.summary["kind"]
    if kind not in DRAWERS:
        raise InputError(f"A result of {kind} has no map. Use one of {' or '.join(DRAWERS)}.")
    if tiles is not None:
        _check_tiles(tiles)
    people = surface_of(result.rasters["population"])
    return DRAWERS[kind](Drawing(result.summary, result.layers, tiles), people)


def _check_tiles(tiles: object) -> None:
    expected = "a name such as 'OpenStreetMap' (add any other as a folium.TileLayer)"
    if not isinstance(tiles, str):
        raise refusal("tiles", expected, tiles)
    try:
        folium.TileLayer(tiles)
    except ValueError:
        raise refusal("tiles", expected, tiles) from None
