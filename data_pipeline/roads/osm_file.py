"""Reads roads, ferries, barriers, turn restrictions and sites from an OpenStreetMap file."""

import bz2
import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import osmium
from osmium.filter import EmptyTagFilter, KeyFilter, TagFilter
from osmium.osm import NODE, NOTHING, RELATION, WAY

from data_pipeline.errors import InputError
from data_pipeline.native_paths import allow_any_letters
from data_pipeline.progress import Progress, silent
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads import access, ferries
from data_pipeline.roads.builder import RoadsBuilder, is_rule_key
from data_pipeline.roads.classes import SPEEDS_KPH
from data_pipeline.roads.fitness import TURNING_PLACES, is_turning_place, may_restrict
from data_pipeline.roads.model import READING_ROADS, Roads, Tags, TurnRelation
from data_pipeline.roads.opl import Item, OsmFile
from data_pipeline.roads.sites import AMENITIES, read_sites
from data_pipeline.roads.survey import survey
from data_pipeline.roads.tidying import write_tidy_copy

_NODE_KEYS = "|".join(
    (
        "amenity|barrier|locked|ford|highway=ford|highway=motorway_junction|hazmat|max",
        *access.MODES,
        *access.NARROW_MODES,
        *(f"highway={name}" for name in TURNING_PLACES),
    )
)
_ROAD_TAGS = [*(("highway", name) for name in SPEEDS_KPH), ("route", "ferry")]
_SITE_TAGS = [("amenity", name) for name in AMENITIES]
_DAMAGE = (RuntimeError, ValueError, IndexError, EOFError, OSError, ParseError, zlib.error)


def read_osm(path: Path, *, within: Rectangle | None = None, progress: Progress = silent) -> Roads:
    """Read a `.osm.pbf`, `.osm`, `.osm.gz` or `.osm.bz2` file, whatever it is called.

    Roads that stay outside the rectangle `within` are left out, if the file is of a kind that can
    be cut. `Roads.cut_to` tells whether it was.
    """
    allow_any_letters()
    with _refusing_damage(path), tempfile.TemporaryDirectory() as folder:
        plain = _unpacked(path, Path(folder))
        if within is not None:
            from data_pipeline.roads.cutting import cut_out

            part = Path(folder) / "part.osm.pbf"
            left_out = cut_out(
                plain, within, part, road_tags=_ROAD_TAGS, site_tags=_SITE_TAGS, progress=progress
            )
            progress(READING_ROADS, None)
            if left_out is not None:
                roads = _tidy_and_read(part, Path(folder), str(path), within)
                return replace(roads, left_out_ways=left_out)
        return _tidy_and_read(plain, Path(folder), str(path), None)


def read_extent(path: Path) -> Rectangle | None:
    """Return the rectangle round all that a file holds, if it is of a kind that can be cut."""
    from data_pipeline.roads.cutting import extent_of

    with _refusing_damage(path):
        return extent_of(path)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, osmium.InvalidLocationError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise InputError(
                f"Cannot read {path} ({error.strerror}). Check that you may open it, and that "
                f"{tempfile.gettempdir()} has room for it unpacked."
            ) from error
        raise InputError(
            f"{path} is cut short, damaged or no OpenStreetMap file ({error}). Download it again; "
            "roads can be .osm.pbf, .osm, .osm.gz, .osm.bz2 or .graphml."
        ) from error


def _tidy_and_read(plain: Path, folder: Path, source: str, cut_to: Rectangle | None) -> Roads:
    found = survey(plain)
    date = _date(plain) if found.file_format == "pbf" else None
    if found.is_tidy:
        return _read(OsmFile(plain, found), source, date, cut_to)
    copy = folder / "tidy.osm.pbf"
    write_tidy_copy(plain, found, copy)
    return _read(OsmFile(copy, survey(copy)), source, date, cut_to)


def _unpacked(path: Path, folder: Path) -> Path:
    """Return the file, or a copy if it is compressed, since it is read up to three times."""
    with path.open("rb") as stream:
        start = stream.read(2)
    if start not in (b"\x1f\x8b", b"BZ"):
        return path
    plain = folder / "unpacked.osm"
    with bz2.open(path) if start == b"BZ" else gzip.open(path) as packed, plain.open("wb") as copy:
        shutil.copyfileobj(packed, copy)
    return plain


def _date(pbf: Path) -> str | None:
    """Return the day of the data, if the file records it."""
    with osmium.io.Reader(osmium.io.File(str(pbf.absolute()), "pbf"), NOTHING) as reader:
        return reader.header().get("osmosis_replication_timestamp")[:10] or None


def _read(file: OsmFile, source: str, date: str | None, cut_to: Rectangle | None) -> Roads:
    builder, ways, boats, amenities, turns = RoadsBuilder(source), [], [], [], []
    node_tags: dict[int, Tags] = {}
    filters = {
        NODE: EmptyTagFilter(),
        WAY: TagFilter(*_ROAD_TAGS, *_SITE_TAGS),
        RELATION: KeyFilter("type", "amenity"),
    }
    for item in file.select(filters, _NODE_KEYS):
        tags = item.tags
        if tags.get("amenity") in AMENITIES:
            amenities.append(item)
        if item.kind == "n":
            node_tags[item.osm_id] = tags
        elif item.kind == "r":
            if tags.get("type", "").startswith("restriction"):
                turns.append(_turn(item))
        elif tags.get("area") == "yes" or "n" not in item.rest:
            continue
        elif tags.get("route") == "ferry":
            boats.append(item)
        elif tags.get("highway") in SPEEDS_KPH:
            builder.add_way(item.osm_id, _name(tags), [tags], item.rest.count("n"))
            ways.append(item._replace(tags={}))
    node_id, lon_lat = file.vertices(ways)

    courses = [file.vertices([boat]) for boat in boats]
    landings = [node_id]
    if cut_to is not None:
        # The road at the far end of a ferry may not have been read.
        landings += [nodes[[0, -1]][~cut_to.holds(*places[[0, -1]].T)] for nodes, places in courses]
    linking = ferries.linking_roads([nodes for nodes, _ in courses], np.concatenate(landings))
    for index in linking:
        boat, (nodes, places) = boats[index], courses[index]
        tags = ferries.way_tags(boat.tags, places)
        builder.add_way(boat.osm_id, ferries.label(_name(boat.tags)), [tags], len(nodes))
    node_id = np.concatenate([node_id, *(courses[index][0] for index in linking)])
    lon_lat = np.concatenate([lon_lat, *(courses[index][1] for index in linking)])

    restricting, junction_names = {}, {}
    for node in node_id[np.isin(node_id, list(node_tags))].tolist():
        tags = {key: value for key, value in node_tags[node].items() if is_rule_key(key)}
        if may_restrict(tags) or is_turning_place(tags):
            restricting[node] = tags
        if node_tags[node].get("highway") == "motorway_junction" and "name" in node_tags[node]:
            junction_names[node] = node_tags[node]["name"]
    sites, stations = read_sites(file, amenities)
    return builder.build(
        node_id,
        lon_lat,
        cut_to,
        node_tags=restricting,
        junction_names=junction_names,
        turns=turns,
        sites=sites,
        stations=stations,
        date=date,
    )


def _name(tags: Tags) -> str:
    return tags.get("name") or tags.get("ref", "")


def _turn(item: Item) -> TurnRelation:
    return TurnRelation(
        osm_id=item.osm_id,
        tags=item.tags,
        from_ways=item.members("w", "from"),
        via_node=next(iter(item.members("n", "via")), None),
        via_ways=item.members("w", "via"),
        to_ways=item.members("w", "to"),
    )
