"""The short summary that each study prints at its end."""

from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table

from hazvrp_geo.cli.console import console

Summary = dict[str, Any]

_LABELS = {
    "cost": "cost",
    "length_km": "km",
    "hours": "hours",
    "local_km": "distance on local streets",
    "incident_probability": "incident probability",
    "societal_risk": "societal risk",
    "worst_stretch_people": "worst stretch",
    "max_people_in_circle": "most people in a circle",
    "corridor_people": "people in the corridor",
    "max_individual_risk": "highest individual risk",
}
_MOST_LISTED = 3


def print_plan(summary: Summary, out: Path) -> None:
    """Print the strategies side by side, and where each does worse than the cheapest."""
    strategies, recommended = summary["strategies"], summary["recommended"]
    _print_study(summary)
    _print_table(summary, strategies, strategies["cheapest"])
    for name, figures in strategies.items():
        if worse := [x for x in figures["worse_than_cheapest"] if x not in ("length_km", "hours")]:
            changes = (_worsening(x, figures, strategies["cheapest"]) for x in worse)
            console.print(f"{name} is worse than cheapest in: {', '.join(changes)}.")
    best, cheapest = strategies[recommended], strategies["cheapest"]
    stretch, cost = (_change(best[x], cheapest[x]) for x in ("worst_stretch_people", "cost"))
    plans = f"a mix of {len(best['plans'])} plans" if len(best["plans"]) > 1 else "a single plan"
    console.print(
        f"\nRecommended: {recommended}, {plans}: worst stretch {stretch}, cost {cost}.",
        style="bold",
    )
    if best["worst_stretch_people"] >= cheapest["worst_stretch_people"] > 0:
        console.print("No mix beat cheapest. A larger --budget or --max-plans may help.")
    if critical := summary["critical_roads"][:_MOST_LISTED]:
        names = (x["name"] + " (unavoidable)" * x["unavoidable"] for x in critical)
        console.print(f"Critical roads: {'; '.join(dict.fromkeys(names))}.")
    _print_end(summary, f"Open {out / 'map.html'}. The figures are in {out / 'plan.json'}.")


def print_evaluation(summary: Summary, out: Path) -> None:
    """Print the carrier's routes beside the recommendation, and the through-routing test."""
    current, test = summary["current"], summary["through_routing_test"]
    _print_study(summary)
    _print_table(summary, {"current": current} | summary["strategies"], current)
    ratio = "" if test["risk_ratio"] is None else f"risk ratio {test['risk_ratio']:.2f}, "
    console.print(
        f"Through-routing test of 49 CFR 397.71 for {summary['recommended']}: "
        f"{'passed' if test['passed'] else 'not passed'}, as {test['reason']} "
        f"({ratio}detour {test['detour_km']:+.1f} km).",
        style="bold",
    )
    _print_end(summary, f"The figures are in {out / 'evaluation.json'}.")


def print_matrices(summary: Summary, out: Path) -> None:
    """Print what the matrices hold."""
    _print_study(summary)
    console.print(summary["note"])
    _print_end(summary, f"normal.csv, failed.csv and demands.csv are in {out}, ready for solve.")


def print_risk(summary: Summary, out: Path) -> None:
    """Print the size of the network and its riskiest streets."""
    network, model = summary["network"], summary["model"]
    console.print(
        f"{network['length_km']:,.0f} km of road; {model['material']}, radius "
        f"{model['radius_m']:,.0f} m. Up to {network['max_people_in_circle']:,.0f} people live in "
        f"one impact circle. {summary['note']}"
    )
    if streets := network["riskiest_known_streets"][:_MOST_LISTED]:
        console.print(f"Riskiest streets per km: {'; '.join(x['name'] for x in streets)}.")
    _print_end(summary, f"Open {out / 'map.html'}.")


def _print_study(summary: Summary) -> None:
    model, stops = summary["model"], summary["stops"]
    furthest = max(stops, key=lambda stop: stop["snap_distance_m"])
    console.print(
        f"Customers: {len(stops) - 1}. Load: {model['material']}, radius {model['radius_m']:,.0f} "
        f"m. Cost per person exposed: {model['cost_per_person']:g}.\nFurthest from its road: stop "
        f"'{furthest['id']}', {furthest['snap_distance_m']:.0f} m."
    )


def _print_table(summary: Summary, strategies: Summary, reference: Summary) -> None:
    table = Table("Strategy", box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    stretch = f"Worst {summary['settings']['stretch_km']:g} km"
    for heading in ("Plans", "km", "Cost", "Societal risk", stretch):
        table.add_column(heading, justify="right")
    shown = {"cost": ",.0f", "societal_risk": ".3g", "worst_stretch_people": ",.0f"}
    for name, figures in strategies.items():
        cells = [
            format(figures[x], spec)
            + ("" if figures is reference else f" ({_change(figures[x], reference[x])})")
            for x, spec in shown.items()
        ]
        plans = str(len(figures["plans"])) if "plans" in figures else ""
        table.add_row(name, plans, f"{figures['length_km']:,.0f}", *cells)
    console.print(table, soft_wrap=False)
    console.print(f"Figures are per delivery round. {summary['note']}")


def _worsening(measure: str, figures: Summary, cheapest: Summary) -> str:
    if measure == "local_km":
        # Often a few metres, of which a percentage would mislead.
        return f"{_LABELS[measure]} {1000 * (figures[measure] - cheapest[measure]):+,.0f} m"
    return f"{_LABELS[measure]} {_change(figures[measure], cheapest[measure])}"


def _change(value: float, reference: float) -> str:
    if not reference:
        return "up from 0" if value else "0%"
    percent = round(100 * (value / reference - 1))
    return f"{percent:+d}%" if percent else "0%"


def _print_end(summary: Summary, pointer: str) -> None:
    for warning in summary["warnings"]:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(pointer)
