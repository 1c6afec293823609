"""The cases side by side."""

import math
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

from maps.cases import FOOTPRINT_LABELS, RATE_LABELS, Summary, baseline, compared, is_order
from maps.language import _, local, translate
from maps.numbers import about, change, change_percent, figure, plain, setting_percent
from maps.palette import SITE_KINDS
from maps.wording import leading_measure, site_words

_PER_MILLION_ROUNDS = (
    "most_exposed_risk",
    "expected_deaths",
    "top_percent_risk",
    "protected_risk",
    "max_individual_risk",
    "incident_probability",
)


@dataclass(frozen=True)
class Cell:
    """One case's figure. `tone` says how it compares with the baseline's."""

    case: str
    text: str
    change: str = ""
    tone: str = "same"


@dataclass(frozen=True)
class Row:
    """One measure. `key` is its place among a case's figures in the summary."""

    key: str
    label: str
    unit: str
    cells: list[Cell]

    def of(self, case: str) -> Cell:
        """Return one case's cell."""
        return next(cell for cell in self.cells if cell.case == case)


def main_rows(summary: Summary) -> list[Row]:
    """Return the measures that decide, in the order of the headline."""
    rows = {row.key: row for row in round_rows(summary)}
    counts = ["people_better_off", "people_worse_off"]
    keys = [leading_measure(summary), "societal_risk", "cost", "expected_deaths", "protected_risk"]
    keys += counts if counts[0] in rows else ["corridor_people"]
    return [rows[key] for key in keys if key in rows]


def round_rows(summary: Summary) -> list[Row]:
    """Return every measure of one round that the summary has."""
    settings, per_million = summary["settings"], _("exposures per million rounds")
    share, stretch_km = (
        setting_percent(settings.get("exposed_share", 0)),
        plain(settings["stretch_km"]),
    )
    measures = [
        ("most_exposed_risk", _("Risk of the most exposed {share}", share=share), per_million),
        ("people_better_off", _("People better off"), _("by over 10%")),
        ("people_worse_off", _("People worse off"), _("by over 10%")),
        ("people_at_high_risk", _("People at high risk"), ""),
        ("people_newly_at_high_risk", _("People newly at high risk"), ""),
        (
            "harm",
            _("Harm"),
            _("today has 1") if is_order(summary) else _("the cheapest plan has 1"),
        ),
        (
            "top_percent_risk",
            _("Risk of the most exposed {share}", share=setting_percent(0.01)),
            per_million,
        ),
        (
            "protected_risk",
            _("Risk to protected land"),
            _("weighted km² reached per million rounds"),
        ),
        (
            "worst_stretch_people",
            _("Exposure on the worst {km} km", km=stretch_km),
            _("passes × people in the circle"),
        ),
        ("societal_risk", _("Societal risk"), _("expected people exposed")),
        ("expected_deaths", _("Expected deaths"), _("per million rounds")),
        ("cost", _("Operating cost"), _("in your currency")),
        ("corridor_people", _("People in the corridor"), _("who bear 99.9% of the risk")),
        ("max_people_in_circle", _("Most people in one impact circle"), ""),
        ("max_individual_risk", _("Highest individual risk"), per_million),
        ("incident_probability", _("Incidents"), _("per million rounds")),
        ("length_km", _("Distance"), "km"),
        ("hours", _("Driving time"), _("hours")),
        ("local_km", _("Distance on local streets"), "km"),
    ]
    if any(figures["uncovered_km"] for figures in compared(summary).values()):
        measures.append(("uncovered_km", _("Distance with assumed population"), "km"))
    return _rows(summary, measures)


def period_rows(summary: Summary) -> list[Row]:
    """Return the societal risk if every trip were made by day, and by night."""
    unit = _("if every trip were then")
    return _rows(summary, [
        ("societal_risk_by_period.day", _("Societal risk by day"), unit),
        ("societal_risk_by_period.night", _("Societal risk by night"), unit),
    ])  # fmt: skip


def year_rows(summary: Summary) -> list[Row]:
    """Return the yearly measures of exposure, if the study has them."""
    return _rows(summary, [
        ("annual.societal_risk", _("Societal risk"), _("expected people exposed")),
        ("annual.max_individual_risk", _("Highest individual risk"), _("of exposure")),
        ("annual.incidents", _("Incidents"), _("expected")),
        ("annual.cost", _("Operating cost"), _("in your currency")),
        ("annual.length_km", _("Distance"), "km"),
    ])  # fmt: skip


def death_rows(summary: Summary) -> list[Row]:
    """Return the yearly measures of death, if the study has them."""
    return _rows(summary, [
        ("fatality.expected_deaths", _("Expected deaths"), _("per year")),
        ("fatality.max_individual_risk", _("Highest risk of death"), _("per year")),
    ])  # fmt: skip


def model_rows(summary: Summary) -> list[Row]:
    """Return each case's harm under each risk model."""
    rows, figures = [], compared(summary)
    for number, model in enumerate(figures[baseline(summary)].get("models", ())):
        harms = {name: case["models"][number]["harm"] for name, case in figures.items()}
        cells = [
            Cell(name, _("up from 0") if harm is None else local(harm, ".2f"))
            for name, harm in harms.items()
        ]
        label, unit = (
            translate(FOOTPRINT_LABELS[model["footprint"]]),
            translate(RATE_LABELS[model["rates"]]),
        )
        rows.append(Row(f"{model['footprint']}.{model['rates']}", label, unit, cells))
    return rows


def site_rows(summary: Summary, sites: GeoDataFrame) -> list[Row]:
    """Return how many sites of each kind lie in each case's corridor."""
    rows, kinds = [], site_kinds(sites)
    names = [name for name in compared(summary) if f"individual_risk_{name}" in sites]
    for kind in SITE_KINDS:
        own = sites[kinds == kind]
        counts = {name: int((own[f"individual_risk_{name}"] > 0).sum()) for name in names}
        if any(counts.values()):
            cells = [Cell(name, local(number, ",")) for name, number in counts.items()]
            rows.append(Row(f"sites.{kind}", site_words(kind)[2], "", cells))
    return rows


def site_kinds(sites: GeoDataFrame) -> Any:
    """Return the kind of each site, with the user's own kinds as "other"."""
    return sites["kind"].where(sites["kind"].isin(list(SITE_KINDS)), "other")


def drawbacks(summary: Summary, case: str) -> list[str]:
    """Return each measure in which a case does worse than the baseline, with how much."""
    worse = compared(summary)[case].get(f"worse_than_{baseline(summary)}", ())
    return [
        f"{row.label}\u00a0{row.of(case).change}" for row in round_rows(summary) if row.key in worse
    ]


def _rows(summary: Summary, measures: list[tuple[str, str, str]]) -> list[Row]:
    """Return a row for each key, label and unit. Results of earlier releases lack some."""
    known = compared(summary)[baseline(summary)]
    return [_row(summary, *measure) for measure in measures if measure[0].split(".")[0] in known]


def _row(summary: Summary, key: str, label: str, unit: str) -> Row:
    scale = 1e6 if key in _PER_MILLION_ROUNDS else 1.0
    values = {name: _lookup(figures, key) for name, figures in compared(summary).items()}
    reference, cells = values[baseline(summary)], []
    for name, value in values.items():
        if key.startswith("people_"):
            cells.append(Cell(name, about(value)))
            continue
        text = figure(scale * value) if math.isfinite(value) else "–"
        if key in ("corridor_people", "max_people_in_circle"):
            text = local(value, ",.0f")
        points, difference = change_percent(value, reference), change(value, reference)
        if key in ("local_km", "uncovered_km"):
            # These are often a few metres, of which a percentage would mislead.
            text = local(value, ",.2f")
            difference = _extra_km(value - reference) if points else "0 km"
        tone = "worse" if points > 0 else "better" if points < 0 else "same"
        cells.append(Cell(name, text, "" if name == baseline(summary) else difference, tone))
    return Row(key, label, unit, cells)


def _extra_km(km: float) -> str:
    text = f"{local(km, '+,.1f')} km" if abs(km) >= 1 else f"{1000 * km:+.0f} m"
    return text.replace("-", "−")


def _lookup(figures: Any, key: str) -> float:
    for part in key.split("."):
        figures = figures[part]
    return math.inf if figures is None else float(figures)
