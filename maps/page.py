"""Puts the map and the report together in one HTML file that needs no network."""

import re
from collections import Counter
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import folium
from markupsafe import Markup
from xstatic.pkg import leaflet

from maps import cases, comparison, figures, palette, wording
from maps.cases import Summary
from maps.first_screen import cost_of_the_gain, first_screen, has_advice
from maps.geometry import Layers
from maps.order_parts import order_report
from maps.payload import payload
from maps.surfaces import Surface
from maps.templating import render
from maps.wind import wind_rose

_SITES_LISTED = 10
_LANGUAGE = re.compile(r'<html lang="([\w-]+)">')
_KIND = re.compile(r'<meta name="hazvrp-kind" content="(\w+)">')


def render_page(summary: Summary, layers: Layers, surfaces: Mapping[str, Surface]) -> str:
    """Return the page of a plan, an order or a risk study. The same result gives the same text."""
    data = payload(summary, layers, surfaces)
    kinds = set(comparison.site_kinds(layers["sites"]))
    roads = layers["roads"]
    wind = summary["model"].get("wind")
    values = {
        "summary": summary,
        "data": data,
        "palette": palette,
        "loads": wording.loads(summary),
        "is_order": cases.is_order(summary),
        "wind_rose": Markup(wind_rose(wind["rose"])) if wind else None,
        "credits": wording.credits(summary),
        "population_origin": wording.origin_of(summary, "population"),
        "site_kinds": {
            kind: wording.site_words(kind) for kind in palette.SITE_KINDS if kind in kinds
        },
        "any_closed": bool((roads["reason"] != "").any() or len(layers["barriers"])),
        **_base_map(),
    }
    if summary["kind"] == "risk":
        shown = summary["network"]
    else:
        values |= _cases_report(summary, layers)
        values |= order_report(summary) if cases.is_order(summary) else _plan_report(summary)
        shown = values["best"]
    by_period, has_periods = (
        shown.get("societal_risk_by_period"),
        len(summary["model"].get("periods", ())) > 1,
    )
    values["other_time"] = (
        wording.other_time(summary, by_period) if by_period and has_periods else None
    )
    return render(f"{summary['kind']}.html", **values)


def kind_shown(beginning: str) -> str | None:
    """Return the kind of study that a page shows, given its first lines."""
    found = _KIND.search(beginning)
    return found[1] if found else None


def language_shown(beginning: str) -> str | None:
    """Return the code of a page's language, given its first lines."""
    found = _LANGUAGE.search(beginning)
    return found[1] if found else None


def notebook_frame(page: str) -> str:
    """Return a page in a frame, which keeps its styles and script apart from the notebook's."""
    style = "width:100%;height:760px;border:1px solid #d9dde1"
    return f'<iframe title="Map and report" style="{style}" srcdoc="{escape(page)}"></iframe>'


class _Map(folium.Map):
    def get_name(self) -> str:
        """Replace Folium's random name with the one that our scripts use."""
        return "map"


def _base_map() -> dict[str, Markup]:
    """Return Folium's map and Leaflet itself.

    Folium evaluates any text that it is given as a template, so it never gets a name: the
    layers travel as JSON, and our scripts add them.
    """
    base = _Map(
        tiles=None,
        zoom_control=False,
        zoom_snap=0,
        wheel_px_per_zoom_level=90,
        attribution_control=False,
        fade_animation=False,
    )
    root: Any = base.get_root()
    root.render()
    folder = Path(leaflet.BASE_DIR)
    script = (folder / "leaflet.js").read_text(encoding="utf-8")
    return {
        "map_element": Markup(root.html.render()),
        "map_script": Markup(root.script.render()),
        "leaflet_js": Markup(script.partition("//# sourceMappingURL")[0]),
        "leaflet_css": Markup((folder / "leaflet.css").read_text(encoding="utf-8")),
    }


def _plan_report(summary: Summary) -> dict[str, Any]:
    return {"rounds_of": Counter(summary["rota"]["plans"])}


def _cases_report(summary: Summary, layers: Layers) -> dict[str, Any]:
    compared, chosen = cases.compared(summary), cases.chosen(summary)
    sites = layers["sites"].reset_index(drop=True)
    risk = sites.reindex(columns=[f"individual_risk_{chosen}"]).iloc[:, 0].astype(float)
    exposed = risk[(risk > 0) & (sites["kind"] != "fire_station")].nlargest(_SITES_LISTED)
    main_rows = comparison.main_rows(summary)
    return {
        "cases": compared,
        "chosen": chosen,
        "best": compared[chosen],
        "before": compared[cases.baseline(summary)],
        "words": cases.texts(summary),
        "drawbacks": {name: comparison.drawbacks(summary, name) for name in compared},
        "main_rows": main_rows,
        "more_rows": [row for row in comparison.round_rows(summary) if row not in main_rows],
        "period_rows": comparison.period_rows(summary),
        "first": first_screen(summary),
        "has_advice": has_advice(summary),
        "cost_of_the_gain": cost_of_the_gain(summary),
        "main_cases": cases.main_cases(summary),
        "model_rows": comparison.model_rows(summary),
        "year_rows": comparison.year_rows(summary),
        "death_rows": comparison.death_rows(summary),
        "above": figures.above_criteria(summary),
        "site_rows": comparison.site_rows(summary, sites),
        "exposed_sites": exposed.index.tolist(),
        "charts": {name: Markup(svg) for name, svg in figures.charts_of(summary).items()},
    }
