"""The demo's order needs no files, says what is invented, and can be run again."""

import json

import pytest

from hazvrp_geo import Study, demo


def test_demo_designs_an_order_that_helps(hazvrp, tmp_path):
    status, printed = hazvrp("demo", "--order", "--out", tmp_path)
    summary = json.loads((tmp_path / "designation.json").read_bytes())
    assert status == 0, printed
    assert "order.html" in printed
    assert summary["sections"]
    assert summary["cases"]["order"]["harm"] < 0.97
    assert not summary["assumed_traffic"]
    assert not summary["model"]["deaths_resolved"]
    assert any("shipments are invented" in warning for warning in summary["warnings"])
    assert "AequilibraE" in (tmp_path / "map.html").read_text("utf-8")
    study = Study.from_file(tmp_path / "study-used.toml")
    assert study.boundary == tmp_path / "inputs" / "la-serena.geojson"
    assert study.boundary.is_file()


def test_an_interrupted_demo_writes_nothing(tmp_path):
    def interrupt(step, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        demo(order=True, out=tmp_path / "out", progress=interrupt)
    assert list(tmp_path.iterdir()) == []
