"""The short summary that each study prints at its end."""

from pathlib import Path
from typing import Any

from rich.table import Table

from hazvrp_geo.cli.console import console

Summary = dict[str, Any]

_MOST_LISTED = 3
# With the table, this many warnings still fit on one screen.
_MOST_WARNINGS = 4


def print_plan(summary: Summary, out: Path) -> None:
    """Print the strategies side by side, and the recommendation as the page gives it."""
    from maps import wording

    best = summary["strategies"][summary["recommended"]]
    _print_study(summary)
    print_table(summary)
    print_first_screen(summary, f"Recommended: {summary['recommended']}. ")
    if "societal_risk_by_period" in best:
        console.print(wording.other_time(summary, best["societal_risk_by_period"]))
    print_end(summary, f"Open {out / 'map.html'}. The figures are in {out / 'plan.json'}.")


def print_first_screen(summary: Summary, lead: str = "") -> list[str]:
    """Print what the page's first screen says, and return its warnings."""
    from maps.first_screen import cost_of_the_gain, first_screen

    first = first_screen(summary)
    console.print(f"{lead}{first.headline}.", style="bold")
    for line in filter(None, [first.advice, *first.remarks, first.high_risk_sentence]):
        console.print(line)
    for footprint, bars in first.bars.items():
        changes = ", ".join(f"{bar.rates} {bar.text}" for bar in bars)
        console.print(f"  {footprint}: {changes}".replace("−", "-"))
    if cost := cost_of_the_gain(summary):
        console.print(cost)
    for caution in first.cautions.values():
        console.print(caution, style="yellow")
    return list(first.cautions.values())


def print_evaluation(summary: Summary, out: Path) -> None:
    """Print the carrier's routes beside the recommendation, and the through-routing test."""
    test = summary["through_routing_test"]
    _print_study(summary)
    print_table(summary)
    print_first_screen(
        summary, f"Recommended, against the cheapest plan: {summary['recommended']}. "
    )
    outcome = f"no verdict, as {test['reason']}"
    if test["passed"] is not None:
        ratio = "" if test["risk_ratio"] is None else f"risk ratio {test['risk_ratio']:.2f}, "
        outcome = (
            f"{'passed' if test['passed'] else 'not passed'}, as {test['reason']} "
            f"({ratio}detour {test['detour_km']:+.1f} km)"
        )
    console.print(
        f"Through-routing test of 49 CFR 397.71 for {summary['recommended']}: {outcome}.",
        style="bold",
    )
    print_end(summary, f"Open {out / 'map.html'}. The figures are in {out / 'evaluation.json'}.")


def print_matrices(summary: Summary, out: Path) -> None:
    """Print what the matrices hold."""
    _print_study(summary)
    price = summary["model"]["cost_per_person"]
    console.print(f"Cost per person exposed: {price:g}. {summary['note']}")
    print_end(summary, f"normal.csv, failed.csv and demands.csv are in {out}, ready for solve.")


def print_risk(summary: Summary, out: Path) -> None:
    """Print the size of the network and its riskiest streets."""
    network, model = summary["network"], summary["model"]
    console.print(
        f"{network['length_km']:,.0f} km of road; {model['material']}, {_zone(model)}. "
        f"Up to {network['max_people_in_circle']:,.0f} people live in "
        f"one impact circle. {summary['note']}"
    )
    if streets := network["riskiest_known_streets"][:_MOST_LISTED]:
        console.print(f"Riskiest streets per km: {'; '.join(x['name'] for x in streets)}.")
    print_end(summary, f"Open {out / 'map.html'}.")


def print_end(summary: Summary, pointer: str) -> None:
    """Print the place that was matched, the warnings, and where the results are."""
    if summary["settings"].get("place"):
        console.print(f"Roads: {summary['inputs']['roads'][0]['source']}.")
    warnings = summary["warnings"]
    shown = warnings if len(warnings) <= _MOST_WARNINGS + 1 else warnings[:_MOST_WARNINGS]
    for warning in shown:
        console.print(f"Warning: {warning}", style="yellow")
    if len(shown) < len(warnings):
        more = len(warnings) - len(shown)
        console.print(f"Read the {more} other warnings with the results.", style="yellow")
    console.print(pointer)


def _print_study(summary: Summary) -> None:
    model, stops = summary["model"], summary["stops"]
    furthest = max(stops, key=lambda stop: stop["snap_distance_m"])
    customers = sum(not stop["depot"] for stop in stops)
    console.print(
        f"Customers: {customers}. Load: {model['material']}, {_zone(model)}. Furthest from its "
        f"road: stop '{furthest['id']}', {furthest['snap_distance_m']:.0f} m."
    )
    for stop in summary["left_out"][:_MOST_LISTED]:
        console.print(f"Left out: stop '{stop['id']}', as {stop['reason']}.", style="yellow")


def _zone(model: Summary) -> str:
    if model["wind"]:
        return f"a cloud of {model['wind']['area_km2']:.3g} km²"
    return f"radius {model['radius_m']:,.0f} m"


def print_table(summary: Summary, scope: str = "Figures are per delivery round.") -> None:
    """Print the cases side by side, each against the first."""
    from maps import cases, numbers

    compared, headings = (
        cases.compared(summary),
        ["km", "Cost", "Societal risk", "Most exposed", "Harm"],
    )
    is_order, reference = cases.is_order(summary), next(iter(compared.values()))
    table = Table("Case" if is_order else "Strategy", box=None, pad_edge=False)
    for heading in headings if is_order else ["Plans", *headings]:
        table.add_column(heading, justify="right")
    shown = {"cost": ",.0f", "societal_risk": ".3g", "most_exposed_risk": ".2e"}
    named = summary["settings"].get("strategies") or ()
    others = [name for name in compared if name not in (*cases.main_cases(summary), *named)]
    for name, figures in compared.items():
        if name in others:
            continue
        cells = [] if is_order else [str(len(figures["plans"])) if "plans" in figures else ""]
        cells.append(f"{figures['length_km']:,.0f}")
        for key, spec in shown.items():
            change = numbers.change(figures[key], reference[key]).replace("−", "-")
            cells.append(format(figures[key], spec) if figures is reference else change)
        row = "best routing" if is_order and name == "floor" else name
        table.add_row(row, *cells, "" if figures["harm"] is None else f"{figures['harm']:.2f}")
    if others:
        scope = f"The map also shows {', '.join(others)}. {scope}"
    console.print("", table, f"{scope} {summary['note']}", "", sep="\n", soft_wrap=False)
