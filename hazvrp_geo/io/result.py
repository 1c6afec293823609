"""What a study returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from hazvrp_geo.io.extra_files import ExtraFiles
from hazvrp_geo.io.folder import staged_folder
from hazvrp_geo.results.record import Record
from hazvrp_geo.study.kinds import FILE, FUNCTION, File, argument


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Record):
    """The outcome of a study. In a notebook it shows its map.

    Attributes
    ----------
    summary : dict
        The figures, as in `plan.json`, `risk.json`, `matrices.json` or `designation.json`.
    layers : dict of GeoDataFrame
        WGS84 layers by name, as in the GeoPackage.
    rasters : dict
        Population and individual risk by name, each with `values` and a `grid`.
    links : object or None
        The matrices between the stops, if there are stops and the result was not loaded.

    Examples
    --------
    >>> result = hazvrp_geo.risk(study)
    >>> round(result.summary["network"]["length_km"]), "roads" in result.layers
    (8, True)
    """

    _companions: ExtraFiles = field(default_factory=ExtraFiles)

    @classmethod
    def _of(cls, record: Record, extras: ExtraFiles) -> "Result":
        return cls(**vars(record), _companions=extras)

    def save(
        self,
        folder: File,
        *,
        language: str | None = None,
        notify: Callable[[str], None] = warnings.warn,
    ) -> Path:
        """Write the files that `out=` would have written. Earlier results there are replaced.

        Parameters
        ----------
        folder
            It is made if need be.
        language
            Of the pages, such as "de". Unset, it is the study's.
        notify
            Is told of any file that was in the way, and has been kept under another name.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> (hazvrp_geo.risk(study).save("mine") / "map.html").exists()
        True
        """
        from hazvrp_geo.io.saving import write_result

        out: Path = argument("folder", FILE, folder)
        argument("notify", FUNCTION, notify)
        inputs = self._companions.inputs
        with staged_folder(out, owner=self.summary["kind"], inputs=inputs, notify=notify) as stage:
            write_result(self, stage, language)
            self._companions.write(stage, out)
        return out

    def __repr__(self) -> str:
        return f"<Result of {self.summary['kind']}: layers {', '.join(self.layers) or 'none'}>"

    def _repr_html_(self) -> str | None:
        """Return the map for a notebook, or None for matrices, which have none."""
        if not self.layers:
            return None
        from hazvrp_geo.io.page import page_of
        from maps.page import notebook_frame

        return notebook_frame(page_of(self))
