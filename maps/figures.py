"""The charts of the report."""

from typing import Any

from maps.cases import Summary, baseline, chosen, compared, label, texts
from maps.charts import Axis, Series, chart
from maps.language import _, local
from maps.numbers import plain
from maps.wording import leading_measure

# The Dutch criteria for transport routes (Besluit externe veiligheid transportroutes, 2013).
DEATH_RISK_LIMIT_PER_YEAR = 1e-6
_ORIENTATION_PER_KM_YEAR, _FEWEST_DEATHS = 1e-2, 10

_Curve = list[dict[str, float]]


def charts_of(summary: Summary) -> dict[str, str]:
    """Return each chart that the summary has figures for as SVG, by name."""
    stretch = _("Exposure on the worst {km} km", km=plain(summary["settings"]["stretch_km"]))
    key = "harm" if leading_measure(summary) == "most_exposed_risk" else "worst_stretch_people"
    charts = {
        "trade_off": _against_cost(
            summary, key, _("Harm") if key == "harm" else stretch, trade_off=True
        ),
        "risk": _against_cost(
            summary, "societal_risk", _("Societal risk: people exposed per round")
        ),
    }
    for name, figures in compared(summary).items():
        if figures.get("history"):
            charts[name] = _convergence(summary, name)
    known = compared(summary)[baseline(summary)]
    if "fn_curve" in known:
        charts["fn"] = _exposure_curves(summary, yearly="annual" in known)
    if "fatality" in known:
        charts["deaths"] = _death_curves(summary)
    elif "deaths_fn_curve" in known:
        charts["deaths"] = _death_curves_per_round(summary)
    return charts


def above_criteria(summary: Summary) -> dict[str, list[str]]:
    """Return the names of the strategies that exceed each of the two fatality criteria."""
    found: dict[str, list[str]] = {"individual": [], "societal": []}
    for name, figures in compared(summary).items():
        if deaths := figures.get("fatality"):
            if deaths["max_individual_risk"] > DEATH_RISK_LIMIT_PER_YEAR:
                found["individual"].append(label(summary, name))
            curve = (x for x in deaths["fn_curve_per_km"] if x["deaths"] >= _FEWEST_DEATHS)
            if any(x["frequency"] > _orientation(x["deaths"]) for x in curve):
                found["societal"].append(label(summary, name))
    return found


def _charted(summary: Summary) -> Summary:
    """Put the recommendation first, where it gets the solid line."""
    strategies = compared(summary)
    return {name: strategies[name] for name in (chosen(summary), *reversed(strategies))}


def _orientation(deaths: float) -> float:
    return _ORIENTATION_PER_KM_YEAR / deaths**2


def _series(
    summary: Summary, name: str, x: list[float], y: list[float], kind: Any = "line"
) -> Series:
    return Series(label(summary, name), x, y, kind, texts(summary)[name]["colour"])


def _against_cost(summary: Summary, key: str, label: str, *, trade_off: bool = False) -> str:
    series = [
        _series(summary, name, [figures["cost"]], [figures[key]], "scatter")
        for name, figures in _charted(summary).items()
        if figures[key] is not None
    ]
    points = [point for point in summary.get("trade_off", ()) if key in point]
    if trade_off and points:
        costs, values = ([point[x] for point in points] for x in ("cost", key))
        series.append(Series(_("Other budgets"), costs, values, colour="#0072b280"))
    x, y = Axis(_("Operating cost per round")), Axis(label, from_zero=key != "harm")
    return chart(series, title=_("{measure}, against cost", measure=label), x=x, y=y)


def _exposure_curves(summary: Summary, *, yearly: bool) -> str:
    curves: dict[str, _Curve] = {
        name: (figures["annual"] if yearly else figures)["fn_curve"]
        for name, figures in _charted(summary).items()
    }
    # The curves are flat while nearly every incident reaches that many people.
    start = 1
    while all(_still_flat(curve, 10 * start) for curve in curves.values()):
        start *= 10
    scale, series = 1 if yearly else 1e6, []
    for name, curve in curves.items():
        shown = [point for point in curve if point["people"] >= start]
        frequency = [scale * point["frequency"] for point in shown]
        series.append(_series(summary, name, [point["people"] for point in shown], frequency))
    y = Axis(_("Incidents per year") if yearly else _("Incidents per million rounds"), log=True)
    x = Axis(_("that expose at least this many people"), log=True)
    return chart(series, title=_("Frequency against people exposed"), x=x, y=y)


def _still_flat(curve: _Curve, people: int) -> bool:
    beyond = [point["frequency"] for point in curve if point["people"] > people]
    return bool(beyond) and beyond[0] > 0.9 * curve[0]["frequency"]


def _death_curves(summary: Summary) -> str:
    series = []
    for name, figures in _charted(summary).items():
        curve = figures["fatality"]["fn_curve_per_km"]
        series.append(
            _series(summary, name, [x["deaths"] for x in curve], [x["frequency"] for x in curve])
        )
    ends = [_FEWEST_DEATHS, max(10 * _FEWEST_DEATHS, *(max(each.x) for each in series))]
    series.append(
        Series(
            f"F = {local(_ORIENTATION_PER_KM_YEAR)} / N²",
            ends,
            [_orientation(n) for n in ends],
            colour="#b3261e",
        )
    )
    y = Axis(_("Incidents per year on the worst km"), log=True)
    x = Axis(_("that kill at least this many people"), log=True)
    return chart(series, title=_("Frequency against deaths"), x=x, y=y)


def _death_curves_per_round(summary: Summary) -> str:
    series = []
    for name, figures in _charted(summary).items():
        curve = figures["deaths_fn_curve"]
        frequency = [1e6 * point["frequency"] for point in curve]
        series.append(_series(summary, name, [point["deaths"] for point in curve], frequency))
    y = Axis(_("Incidents per million rounds"), log=True)
    x = Axis(_("that kill at least this many people"), log=True)
    return chart(series, title=_("Frequency against deaths"), x=x, y=y)


def _convergence(summary: Summary, name: str) -> str:
    history, words = summary["strategies"][name]["history"], summary["strategy_texts"][name]
    steps = [step["number"] for step in history]
    series = [
        Series(_("Best mix so far"), steps, [x["value"] for x in history], colour=words["colour"]),
        Series(_("Estimated bound"), steps, [x["bound"] for x in history], colour="#7b858f"),
    ]
    title = _("{strategy}: convergence", strategy=label(summary, name))
    return chart(series, title=title, x=Axis(_("Step of the search")), y=Axis(words["value_label"]))
