"""Sizes past which a job is refused at once, instead of failing slowly for lack of memory."""

from pathlib import Path
from typing import NamedTuple

from data_pipeline.errors import InputError


class InputLimit(NamedTuple):
    """The `most` that one file may hold of some `things`. Reading stops when it is passed."""

    most: int
    things: str
    remedy: str

    def check(self, path: Path, count: int) -> None:
        """Refuse a file that holds too many."""
        if count > self.most:
            raise self.refusal(path)

    def refusal(self, path: Path) -> InputError:
        """Return the error for a file that holds too many."""
        return InputError(
            f"{path} has too many {self.things}; the limit is {self.most:,}. {self.remedy}"
        )


SHIPMENTS = InputLimit(
    250_000,
    "shipments",
    "Give one row for each start, end and material, with the sum of their trips.",
)
"""A row for each delivery of a year, at a hundred trucks with eight deliveries a day."""

MAX_SHIPMENT_KM = 500_000.0
"""The straight km of all different shipments together, whose paths are all held in memory."""

FLEET_ROWS = InputLimit(1_000, "rows of trucks", "Give like trucks one row, with their count.")

WIND_HOURS = InputLimit(1_000_000, "hours of wind", "Keep one station's last ten years.")
"""More than a century, or 19 years at six readings an hour."""

_CUT_TO_THE_STUDY = "Keep those in the study's area."
ZONES = InputLimit(100_000, "zones", _CUT_TO_THE_STUDY)
"""Districts, and protected areas."""

DRAWN_FEATURES = InputLimit(100_000, "features", _CUT_TO_THE_STUDY)
"""The lines, areas and points of closures, orders, boundaries, road rates, sites and routes."""

TRACK_POINTS = InputLimit(2_000_000, "track points", "Keep the tracks of one delivery round.")
"""Fifty trucks for eleven hours, at one fix a second."""

TABLE_ROWS = InputLimit(10_000_000, "rows", _CUT_TO_THE_STUDY)
"""Any other table or layer. Germany's census has 3 million inhabited squares."""

TABLE_BYTES = InputLimit(1_000_000_000, "bytes", "Keep the rows and columns that the study needs.")
"""A table is held in memory as text, before its rows are counted."""

MAX_STOPS = 5_000
"""Stops in one file, the depot included. Cost matrices grow with the square of this."""

MAX_AREA_KM2 = 250_000.0
"""The rectangle round the roads of one study."""

MAX_DOWNLOAD_AREA_KM2 = 100_000.0
"""The rectangle of one download. Public Overpass servers are shared, so this is the lower."""

MAX_GRID_CELLS = 60_000_000
"""Cells of the population grid; each array over it takes 8 bytes a cell."""

MIN_RADIUS_M = 10.0
MAX_RADIUS_M = 25_000.0
