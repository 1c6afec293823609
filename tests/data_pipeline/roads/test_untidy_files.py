"""Files with deletions, several versions, Overpass geometry, or roads across ±180°."""

import bz2
import gzip

import numpy as np
import osmium
import pytest

from data_pipeline.roads import survey
from data_pipeline.roads.osm_file import read_osm
from hazvrp_geo import InputError
from tests.towns import Town

ROAD = '<tag k="highway" v="primary"/>'
TURN = (
    '<member type="way" ref="1" role="from"/><member type="node" ref="2" role="via"/>'
    '<member type="way" ref="2" role="to"/><tag k="type" v="restriction"/>'
    '<tag k="restriction" v="no_straight_on"/>'
)
BASE = f"""
<node id="1" version="2" lon="8.00" lat="49"/>
<node id="2" version="2" lon="8.01" lat="49"><tag k="barrier" v="bollard"/></node>
<node id="3" version="2" lon="8.02" lat="49"/>
<way id="1" version="2"><nd ref="1"/><nd ref="2"/>{ROAD}</way>
<way id="2" version="2"><nd ref="2"/><nd ref="3"/>{ROAD}</way>
<relation id="1" version="2">{TURN}</relation>
"""
AS_MAPPED = {"ways": [1, 2], "lon": [8.0, 8.01, 8.01, 8.02], "barriers": [2], "turns": 1}
FIRST_WAY_ONLY = {"ways": [1], "lon": [8.0, 8.01]}


def write(folder, body, form="osm"):
    data = f'<osm version="0.6">{body}</osm>'.encode()
    path = folder / "town.osm"
    path.write_bytes({"gz": gzip.compress, "bz2": bz2.compress}.get(form, bytes)(data))
    if not form.startswith("pbf"):
        return path
    with osmium.SimpleWriter(osmium.io.File(str(folder / "town.pbf"), form)) as writer:
        osmium.apply(path, writer)
    return folder / "town.pbf"


def seen(path):
    roads = read_osm(path)
    return {
        "ways": roads.way_id.tolist(),
        "lon": roads.lon.tolist(),
        "barriers": list(roads.node_tags),
        "turns": len(roads.turns),
    }


@pytest.mark.parametrize("form", ["osm", "gz", "pbf", "pbf,pbf_dense_nodes=false"])
@pytest.mark.parametrize(
    ("other", "change"),
    [
        ('<node id="2" version="3" lon="8.01" lat="49"/>', {"barriers": []}),
        ('<node id="1" version="3" lon="7.9" lat="49"/>', {"lon": [7.9, 8.01, 8.01, 8.02]}),
        ('<node id="1" version="1" lon="7.9" lat="49"/>', {}),
        ('<node id="2" version="2" lon="8.01" lat="49"/>', {}),
        ('<way id="2" version="3"><nd ref="2"/><nd ref="3"/></way>', FIRST_WAY_ONLY),
        (f'<way id="2" version="1"><nd ref="1"/><nd ref="3"/>{ROAD}</way>', {}),
        ('<relation id="1" version="3"><tag k="note" v="gone"/></relation>', {"turns": 0}),
    ],
)
def test_highest_version_wins_wherever_it_stands(tmp_path, form, other, change):
    for name, body in (("before", other + BASE), ("after", BASE + other)):
        (tmp_path / name).mkdir()
        assert seen(write(tmp_path / name, body, form)) == AS_MAPPED | change


@pytest.mark.parametrize("form", ["osm", "gz", "bz2"])
@pytest.mark.parametrize("mark", ["action='delete'", '\n visible="false"'])
@pytest.mark.parametrize(
    ("start", "change"),
    [
        ('<way id="2"', FIRST_WAY_ONLY),
        ('<node id="3"', FIRST_WAY_ONLY),
        ('<relation id="1"', {"turns": 0}),
    ],
)
def test_deleted_object_is_left_out(tmp_path, form, mark, start, change):
    path = write(tmp_path, BASE.replace(start, f"{start} {mark}"), form)
    assert seen(path) == AS_MAPPED | change


@pytest.mark.parametrize("form", ["osm", "pbf,history=true"])
@pytest.mark.parametrize(("version", "change"), [(1, {}), (3, FIRST_WAY_ONLY)])
def test_only_the_last_deletion_in_a_history_counts(tmp_path, form, version, change):
    body = f'{BASE}<way id="2" version="{version}" visible="false"/>'
    assert seen(write(tmp_path, body, form)) == AS_MAPPED | change


@pytest.mark.parametrize("form", ["osm", "gz"])
def test_overpass_geometry(tmp_path, form):
    points = [f'lat="49" lon="{lon}"/>' for lon in (8.0, 8.01, 8.02)]
    turn = TURN.replace('"from"/>', f'"from"><nd {points[0]}<nd {points[1]}</member>')
    body = f"""<meta osm_base="2024-01-01T00:00:00Z"/>
    <node id="2" lon="8.01" lat="49"><tag k="barrier" v="bollard"/></node>
    <way id="1"><center lat="49" lon="8"/><nd ref="1" {points[0]}<nd ref="2" {points[1]}{ROAD}</way>
    <way id="2"><nd ref="2" {points[1]}<nd ref="3" {points[2]}<nd ref="4"/>{ROAD}</way>
    <relation id="1">{turn}</relation>"""
    assert seen(write(tmp_path, body, form)) == AS_MAPPED


def test_pbf_with_places_on_its_ways(tmp_path):
    path = tmp_path / "located.pbf"
    objects = osmium.FileProcessor(write(tmp_path, BASE)).with_locations()
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,locations_on_ways=true")) as writer:
        for item in objects.with_filter(osmium.filter.EmptyTagFilter()):
            writer.add(item)
    assert seen(path) == AS_MAPPED


@pytest.mark.parametrize("form", ["osm", "pbf", "pbf,pbf_compression=none"])
def test_survey_finds_the_ids_that_osmium_does(tmp_path, monkeypatch, form):
    monkeypatch.setattr(survey, "_CHUNK_BYTES", 50)
    ids = np.random.default_rng(0).integers(-(2**40), 2**40, 200).tolist()
    body = "".join(f'<node uid="7" id="{x}" lat="1" lon="1"/>' for x in ids + ids[:3])
    body += "".join(f"<way id='{x}'/>" for x in ids + ids[5:9])
    path = write(tmp_path, body, form)
    found = survey.survey(path)
    assert found.sorted_nodes.tolist() == sorted(
        node.id for node in osmium.FileProcessor(path, osmium.osm.NODE)
    )
    assert found.repeated == {"n": set(ids[:3]), "w": set(ids[5:9]), "r": set()}


@pytest.mark.parametrize("form", ["osm", "gz", "bz2", "pbf"])
def test_ordinary_file_is_not_copied_and_a_cut_one_is_refused(tmp_path, form):
    path = write(tmp_path, BASE, form)
    assert form in ("gz", "bz2") or survey.survey(path).is_tidy
    whole = path.read_bytes()
    for size in range(3, len(whole) // 2, 17):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="town"):
            read_osm(path)


def test_roads_join_across_180_degrees(tmp_path):
    town = Town(tmp_path, 180, -16.8)
    town.way((-1000, 0), (-0.001, 0))
    town.way((0.001, 0), (1000, 0))
    town.stop("depot", (-1000, 0))
    town.stop("far", (1000, 0))
    assert read_osm(town.write_roads()).lon[1:3].tolist() == [180, -180]
    assert town.links().length_km[0, 1] == pytest.approx(2, abs=0.001)
    town.node((0.001, 0), {"barrier": "bollard"})
    with pytest.raises(InputError, match="barrier=bollard"):
        town.links()
