"""Reads the user's own sensitive sites."""

from dataclasses import dataclass
from pathlib import Path

from data_pipeline.roads.model import Site
from data_pipeline.roads.sites import SITE_KINDS
from data_pipeline.vectors import read_vector, unread_columns

_KIND_COLUMNS = ("kind", "type", "amenity", "category")


@dataclass(frozen=True)
class UserSites:
    """The sites of one file."""

    sites: list[Site]
    warnings: tuple[str, ...]


def read_user_sites(path: Path, *, crs: str | None = None) -> UserSites:
    """Return points or areas with their `name` and `kind`, both optional."""
    frame = read_vector(path, crs=crs)
    columns = {str(column).strip().lower(): column for column in frame.columns}

    kind_column = next((columns[name] for name in _KIND_COLUMNS if name in columns), None)
    name_column = columns.get("name")

    def texts(column: str | None) -> list[str]:
        if column is None:
            return [""] * len(frame)
        return [str(value).strip() for value in frame[column].astype(object).fillna("")]

    kinds = [kind.lower().replace(" ", "_") or "other" for kind in texts(kind_column)]
    sites = [
        Site(SITE_KINDS.get(kind, kind), name, shape.wkb_hex)
        for kind, name, shape in zip(kinds, texts(name_column), frame.geometry, strict=True)
    ]
    unread = unread_columns(path, frame, read=[kind_column or "", name_column or ""])
    return UserSites(sites, (*frame.attrs["warnings"], *unread))
