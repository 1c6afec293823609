"""Nothing that happens to a run, a tab or the server loses a scenario."""

import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import hazvrp_geo
from tests.hazvrp_geo.workbench.user import EMPTY, User, figures, point, serving, with_settings

# The real command, but for a plan that says that it is under way and never ends.
SERVE_WITH_AN_ENDLESS_PLAN = """
import threading, hazvrp_geo
from hazvrp_geo.cli.app import main
def plan(town, progress):
    print("planning", flush=True)
    threading.Event().wait()
hazvrp_geo.plan = plan
main()
"""


def test_cancelling_stops_the_run_and_loses_nothing(user, draft, monkeypatch):
    user.answers("keep", draft=draft | {"question": "risk"}, name="Kept")
    started, stopped = threading.Event(), threading.Event()

    def endless_plan(town, progress):
        started.set()
        try:
            while not stopped.wait(0.01):
                progress("Searching", 0.5)
        finally:
            stopped.set()

    with monkeypatch.context() as patch:
        patch.setattr(hazvrp_geo, "plan", endless_plan)
        job = user.call("run", draft=draft)["job"]
        assert started.wait(300)
        user.call("cancel", job=job)
        assert stopped.wait(300)
    assert user.follow(job)[0]["state"] == "cancelled"
    assert list(user.scenarios()) == ["Kept"]
    assert figures(user.answers("run", draft=draft)[-1])["cost"] > 0


def test_two_tabs_never_overwrite_each_other(user):
    draft = with_settings(EMPTY, offline="yes")

    def keep(name):
        return user.http.post("api/keep", json={"draft": draft, "name": name}).status_code

    with ThreadPoolExecutor(4) as pool:
        statuses = list(pool.map(keep, ["A", "B", "C", "A"]))
    assert sorted(statuses) == [200, 200, 200, 400]
    assert sorted(user.scenarios()) == ["A", "B", "C"]


def test_killing_the_server_in_mid_run_loses_no_scenario(bypassed, tmp_path):
    bypassed.files()
    study = tmp_path / "study.toml"
    files = 'roads = "roads.osm"\npopulation = "people.tif"\nstops = "stops.csv"\n'
    study.write_text(files + 'capacity = 10\nstrategies = "least_risk"')
    command = [sys.executable, "-c", SERVE_WITH_AN_ENDLESS_PLAN, "serve", study, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            user = User(re.search(r"http://\S+", process.stdout.readline())[0])
            draft = user.call("start")["opening"]
            closed = user.change(draft, "close", point(bypassed, 1500, 700))
            user.call("keep", draft=draft, name="Open")
            user.call("keep", draft=closed, name="Closed")
            assert "planning\n" in process.stdout
        finally:
            process.kill()

    with serving(tmp_path, hazvrp_geo.Study.from_file(study)) as user:
        ids = user.scenarios()
        assert user.call("open_scenario", id=ids["Closed"])["draft"] == closed
        (both,) = user.answers("compare", first=ids["Open"], second=ids["Closed"])
        assert both["comparison"]["people"]["worse"] != "0"


def test_kept_outcomes_open_after_a_restart_without_a_run(bypassed, tmp_path, monkeypatch):
    with serving(tmp_path) as user:
        draft = user.drop(*bypassed.files().values())["draft"]
        draft = with_settings(draft, capacity="10", strategies="least_risk")
        user.call("check", draft=draft)
        for name, own in (("Petrol", draft), ("LPG", with_settings(draft, material="lpg"))):
            user.answers("keep", draft=own, name=name)
        ids = dict(zip(("first", "second"), user.scenarios().values(), strict=True))
        before = user.answers("compare", **ids), user.answers("run", draft=draft)
    assert "not shown" in before[0][0]["comparison"]["note"]
    monkeypatch.setattr(hazvrp_geo, "plan", None)
    with serving(tmp_path) as user:
        assert user.call("start")["last"] == draft
        assert (user.answers("compare", **ids), user.answers("run", draft=draft)) == before


def test_format_1_opens_and_what_cannot_be_read_is_left_alone(tmp_path):
    folder = tmp_path / "hazvrp-workbench" / "scenarios"
    folder.mkdir(parents=True)
    shape = {"type": "MultiLineString", "coordinates": [[[9.0, 48.0], [9.1, 48.0]]]}
    change = {"action": "close", "name": "High Street", "shape": shape, "entry": {}}
    draft = EMPTY | {"settings": {"budget": "10%"}, "changes": [change]}
    stored = {"format": 1, "name": "Old", "saved": "2026-12-19T20:00:00+00:00", "runs": []}
    (folder / "old.json").write_text(json.dumps(stored | {"draft": draft}))
    (folder / "later.json").write_text('{"format": 2}')
    (folder / "torn.json").write_text('{"format": 1, "na')
    with serving(tmp_path) as user:
        assert user.call("open_scenario", id="old")["draft"] == draft
        faults = sorted(user.call("list_scenarios")["faults"])
        user.call("delete_scenario", id="old")
        assert user.scenarios() == {}
    assert "damaged" in faults[0]
    assert "later release" in faults[1]
    assert len(list(folder.rglob("*.json"))) == 3
