"""The `designate` command."""

from pathlib import Path
from typing import Any

from rich.table import Table

import hazvrp_geo
from hazvrp_geo.cli.console import console, progress_display
from hazvrp_geo.cli.flags import DEFAULT_OUT, Out
from hazvrp_geo.cli.summaries import print_end
from hazvrp_geo.study.settings import Study

_MOST_LISTED = 10


def designate_command(study: Study, out: Out = DEFAULT_OUT) -> None:
    """Design the town's order, a network or bans, or score your own with --order."""
    with progress_display() as progress:
        result = hazvrp_geo.designate(study, out=out, progress=progress)
    print_order(result.summary, out)


def print_order(summary: dict[str, Any], out: Path) -> None:
    """Print the cases side by side, the verdict, and a short order in full."""
    from maps import numbers, order_wording

    today = summary["cases"]["today"]
    console.print(order_wording.traffic(summary))
    table = Table("Case", box=None, pad_edge=False)
    for heading in ("km", "Cost", "Societal risk", "Most exposed", "Harm"):
        table.add_column(heading, justify="right")
    for name, figures in summary["cases"].items():
        cells = [
            numbers.figure(today[x]) if figures is today else numbers.change(figures[x], today[x])
            for x in ("length_km", "cost", "societal_risk", "most_exposed_risk")
        ]
        table.add_row(name, *cells, "" if figures["harm"] is None else f"{figures['harm']:.2f}")
    note = f"Figures are totals over all trips. {summary['note']}"
    console.print("", table, note, "", sep="\n", soft_wrap=False)
    console.print(f"{summary['verdict']}.", style="bold")
    sections = summary["sections"]
    if sections:
        console.print(order_wording.extent(summary), order_wording.carriers(summary))
    if len(sections) <= _MOST_LISTED:
        for section in sections:
            console.print(f"{section['number']:3}. {order_wording.entry(section)}")
    # The verdict of a harmful order is a warning too, and has been printed.
    warnings = [text for text in summary["warnings"] if text != f"{summary['verdict']}."]
    pointer = f"Open {out / 'map.html'}. The order to print is {out / 'order.html'}."
    print_end(summary | {"warnings": warnings}, pointer)
