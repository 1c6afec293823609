"""The `designate` command."""

from pathlib import Path
from typing import Any

import hazvrp_geo
from hazvrp_geo.cli.console import console, progress_display
from hazvrp_geo.cli.flags import DEFAULT_OUT, Out
from hazvrp_geo.cli.summaries import print_end, print_first_screen, print_table
from hazvrp_geo.study.settings import Study

_MOST_LISTED = 12


def designate_command(study: Study, out: Out = DEFAULT_OUT) -> None:
    """Design the town's order, a network or bans, or score your own with --order."""
    with progress_display() as progress:
        result = hazvrp_geo.designate(study, out=out, progress=progress)
    print_order(result.summary, out)


def print_order(summary: dict[str, Any], out: Path) -> None:
    """Print the cases side by side, the verdict, and a short order in full."""
    from maps import order_wording

    console.print(order_wording.traffic(summary))
    print_table(summary, "Figures are totals over all trips.")
    shown, items = print_first_screen(summary), order_wording.items(summary)
    if items:
        console.print(*order_wording.other_traffic(summary), order_wording.carriers(summary))
    if len(items) <= _MOST_LISTED:
        for item in items:
            console.print(f"{item.number:3}. {item.text}")
    # The verdict of a harmful order is the first warning too, and the headline has said it.
    warnings = summary["warnings"][1:] if summary["harmful"] else summary["warnings"]
    warnings = [warning for warning in warnings if warning not in shown]
    pointer = f"Open {out / 'map.html'}. The order to print is {out / 'order.html'}."
    print_end(summary | {"warnings": warnings}, pointer)
