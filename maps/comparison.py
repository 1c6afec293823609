"""The strategies side by side."""

import math
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

from maps.numbers import about, change, change_percent, figure, plain
from maps.palette import SITE_KINDS
from maps.wording import Summary, compared, leading_measure

_MILLION = 1e6


@dataclass(frozen=True)
class Cell:
    """One strategy's figure. `tone` says how it compares with the cheapest plan's."""

    strategy: str
    text: str
    change: str = ""
    tone: str = "same"


@dataclass(frozen=True)
class Row:
    """One measure. `key` is its place among a strategy's figures in the summary."""

    key: str
    label: str
    unit: str
    cells: list[Cell]

    def of(self, strategy: str) -> Cell:
        """Return one strategy's cell."""
        return next(cell for cell in self.cells if cell.strategy == strategy)


def main_rows(summary: Summary) -> list[Row]:
    """Return the measures that decide, in the order of the headline."""
    rows = {row.key: row for row in round_rows(summary)}
    counts = ["people_better_off", "people_worse_off"]
    keys = [leading_measure(summary), "societal_risk", "cost", "protected_risk"]
    keys += counts if counts[0] in rows else ["corridor_people"]
    return [rows[key] for key in keys if key in rows]


def round_rows(summary: Summary) -> list[Row]:
    """Return every measure of one delivery round that the summary has."""
    worst = f"Exposure on the worst {plain(summary['settings']['stretch_km'])} km"
    cheapest, rows = summary["strategies"]["cheapest"], []
    if "harm" in cheapest:
        share = plain(100 * summary["settings"]["exposed_share"])
        rows += [
            _row(summary, "most_exposed_risk", f"Risk of the most exposed {share}%",
                 "exposures per million rounds", _MILLION),
            _row(summary, "people_better_off", "People better off", "by over 10%"),
            _row(summary, "people_worse_off", "People worse off", "by over 10%"),
            _row(summary, "harm", "Harm", "the cheapest plan has 1"),
            _row(summary, "top_percent_risk", "Risk of the most exposed 1%",
                 "exposures per million rounds", _MILLION),
        ]  # fmt: skip
    if "protected_risk" in cheapest:
        unit = "weighted km² reached per million rounds"
        rows.append(_row(summary, "protected_risk", "Risk to protected land", unit, _MILLION))
    rows += [
        _row(summary, "worst_stretch_people", worst, "passes × people in the circle"),
        _row(summary, "societal_risk", "Societal risk", "expected people exposed"),
        _row(summary, "cost", "Operating cost", "in your currency"),
        _row(summary, "corridor_people", "People in the corridor", "each counted once"),
        _row(summary, "max_people_in_circle", "Most people in one impact circle", ""),
        _row(summary, "max_individual_risk", "Highest individual risk",
             "exposures per million rounds", _MILLION),
        _row(summary, "incident_probability", "Incidents", "per million rounds", _MILLION),
        _row(summary, "length_km", "Distance", "km"),
        _row(summary, "hours", "Driving time", "hours"),
        _row(summary, "local_km", "Distance on local streets", "km"),
    ]  # fmt: skip
    if any(figures["uncovered_km"] for figures in compared(summary).values()):
        rows.append(_row(summary, "uncovered_km", "Distance with assumed population", "km"))
    return rows


def period_rows(summary: Summary) -> list[Row]:
    """Return the societal risk if every trip were made by day, and by night."""
    return [
        _row(
            summary,
            f"societal_risk_by_period.{name}",
            f"Societal risk by {name}",
            "if every trip were then",
        )
        for name in summary["strategies"]["cheapest"].get("societal_risk_by_period", ())
    ]


def year_rows(summary: Summary) -> list[Row]:
    """Return the yearly measures of exposure, if the study has them."""
    if "annual" not in summary["strategies"]["cheapest"]:
        return []
    return [
        _row(summary, "annual.societal_risk", "Societal risk", "expected people exposed"),
        _row(summary, "annual.max_individual_risk", "Highest individual risk", "of exposure"),
        _row(summary, "annual.incidents", "Incidents", "expected"),
        _row(summary, "annual.cost", "Operating cost", "in your currency"),
        _row(summary, "annual.length_km", "Distance", "km"),
    ]


def death_rows(summary: Summary) -> list[Row]:
    """Return the yearly measures of death, if the study has them."""
    if "fatality" not in summary["strategies"]["cheapest"]:
        return []
    return [
        _row(summary, "fatality.expected_deaths", "Expected deaths", "per year"),
        _row(summary, "fatality.max_individual_risk", "Highest risk of death", "per year"),
    ]


def site_rows(summary: Summary, sites: GeoDataFrame) -> list[Row]:
    """Return how many sites of each kind lie in each strategy's corridor."""
    rows, kinds = [], site_kinds(sites)
    names = [name for name in compared(summary) if f"individual_risk_{name}" in sites]
    for kind, (_, _, plural) in SITE_KINDS.items():
        own = sites[kinds == kind]
        counts = {name: int((own[f"individual_risk_{name}"] > 0).sum()) for name in names}
        if any(counts.values()):
            cells = [Cell(name, f"{number:,}") for name, number in counts.items()]
            rows.append(Row(f"sites.{kind}", plural, "", cells))
    return rows


def site_kinds(sites: GeoDataFrame) -> Any:
    """Return the kind of each site, with the user's own kinds as "other"."""
    return sites["kind"].where(sites["kind"].isin(list(SITE_KINDS)), "other")


def drawbacks(summary: Summary, strategy: str) -> list[str]:
    """Return each measure in which a strategy does worse than the cheapest plan, with how much."""
    worse = compared(summary)[strategy]["worse_than_cheapest"]
    return [
        f"{row.label[0].lower()}{row.label[1:]}\u00a0{row.of(strategy).change}"
        for row in round_rows(summary)
        if row.key in worse
    ]


def _row(summary: Summary, key: str, label: str, unit: str, scale: float = 1.0) -> Row:
    values = {name: _lookup(figures, key) for name, figures in compared(summary).items()}
    reference, cells = values["cheapest"], []
    for name, value in values.items():
        if key in ("people_better_off", "people_worse_off"):
            cells.append(Cell(name, about(value)))
            continue
        text = figure(scale * value) if math.isfinite(value) else "–"
        if key in ("corridor_people", "max_people_in_circle"):
            text = f"{value:,.0f}"
        points, difference = change_percent(value, reference), change(value, reference)
        if key in ("local_km", "uncovered_km"):
            # These are often a few metres, of which a percentage would mislead.
            text = f"{value:,.2f}"
            difference = _extra_km(value - reference) if points else "0 km"
        tone = "worse" if points > 0 else "better" if points < 0 else "same"
        cells.append(Cell(name, text, "" if name == "cheapest" else difference, tone))
    return Row(key, label, unit, cells)


def _extra_km(km: float) -> str:
    text = f"{km:+,.1f} km" if abs(km) >= 1 else f"{1000 * km:+.0f} m"
    return text.replace("-", "−")


def _lookup(figures: Any, key: str) -> float:
    for part in key.split("."):
        figures = figures[part]
    return math.inf if figures is None else float(figures)
