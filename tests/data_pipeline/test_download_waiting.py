"""Refusals, pauses and dropped connections."""

import shutil
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from itertools import repeat

import pytest

from data_pipeline.download.population import download_population
from data_pipeline.download.roads import download_roads
from data_pipeline.errors import InputError
from tests.standin_town import BOUNDS, LAT, LON, write_town
from tests.standins import DATA_DATE, Reply, StandIn, failing_tls, options_for, overpass_refusal

RATE_LIMITED = overpass_refusal("rate_limited. Please check /api/status.", 429)
BUSY = overpass_refusal("timeout. The server is probably too busy to handle your request.", 504)
DEFAULTS = {"retry_pause_s": 10, "timeout_s": 180}
DOWNLOADS = {
    "roads": lambda options: download_roads(BOUNDS, options=options),
    "place": lambda options: download_roads("Altstadt", options=options),
    "people": lambda options: download_population("ghs", BOUNDS, options=options),
}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "cache"))
    with StandIn() as server:
        server.strict = True
        server.load_osm(write_town(tmp_path / "town.osm"))
        server.add_ghs_tile(4, 19, near=(LON, LAT), people_per_cell=20.0)
        yield server


@pytest.mark.parametrize(
    "fault",
    [
        RATE_LIMITED,
        Reply(status=429, headers={"Retry-After": "1"}),
        overpass_refusal("rate_limited", 200),
    ],
)
def test_rate_limit_brings_30_s_of_quiet_whatever_the_settings(server, fault):
    server.faults, steps = iter([fault]), []
    download_roads(BOUNDS, options=server.options(), progress=lambda step, _: steps.append(step))
    assert (server.clock.pauses, server.breaches) == ([30], [])
    assert any("Waiting 30 s" in step and "quota" in step for step in steps)


@pytest.mark.parametrize("fault", [RATE_LIMITED, BUSY])
def test_no_query_is_sent_a_fourth_time_within_its_timeout(server, fault):
    server.faults = repeat(fault, 7)
    assert download_roads(BOUNDS, options=server.options(**DEFAULTS, retries=7)).date == DATA_DATE
    assert server.breaches == []


def test_country_look_up_keeps_the_same_rules(server):
    server.faults = repeat(RATE_LIMITED)
    with pytest.raises(InputError, match=r"4 attempt.*429.*quota"):
        download_population("worldpop", BOUNDS, options=server.options(**DEFAULTS))
    assert server.breaches == []


def test_duplicate_refusal_is_waited_out_and_uses_up_no_retry(server):
    server.faults = repeat(BUSY, 3)
    assert download_roads(BOUNDS, options=server.options()).date == DATA_DATE
    assert (server.breaches, server.clock.pauses) == (["duplicate"], [0, 0, 0, 28])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (BUSY, r"504 Gateway Timeout \(timeout. The server is probably too busy.*duplicate_query"),
        (overpass_refusal("timeout. Too busy.", 200), r"refused the query \(timeout. Too busy"),
        (overpass_refusal("duplicate_query", 200), "5 attempt.*repeat of a recent one"),
        (overpass_refusal("static error: &quot;nwr&quot;", 400), '1 attempt.*400.*error: "nwr"'),
    ],
)
def test_real_refusal_is_named(server, fault, message):
    server.faults = repeat(fault)
    with pytest.raises(InputError, match=message):
        download_roads(BOUNDS, options=server.options())


def test_pauses_double_and_follow_retry_after(server):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=500), usegmt=True)
    waits = [{}, {}, {"Retry-After": "200"}, {"Retry-After": soon}]
    server.faults = iter([Reply(status=503, headers=wait) for wait in waits])
    DOWNLOADS["people"](server.options(retries=4, retry_pause_s=2))
    assert server.clock.pauses == [2, 4, 200, pytest.approx(500, abs=100)]


def test_server_that_asks_for_a_day_is_not_asked_again_sooner(server):
    server.faults = repeat(Reply(status=429, headers={"Retry-After": "86400"}))
    with pytest.raises(InputError, match=r"1 attempt.*wait of 1,440 minutes"):
        DOWNLOADS["people"](server.options())


@pytest.mark.parametrize("fault", ["close", "reset"])
@pytest.mark.parametrize("kind", DOWNLOADS)
def test_dropped_handshake_is_retried_and_not_blamed_on_a_certificate(server, kind, fault):
    with failing_tls(fault) as (url, callers), pytest.raises(InputError) as error:
        DOWNLOADS[kind](options_for(url))
    assert len(callers) == 4
    assert "dropped" in str(error.value)
    assert "certificate" not in str(error.value)


def test_download_succeeds_after_dropped_handshakes(server):
    with failing_tls("close") as (url, callers):
        server.faults = repeat(Reply(status=307, headers={"Location": url}), 2)
        assert download_roads(BOUNDS, options=server.options()).date == DATA_DATE
    assert len(callers) == 2


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl to make a certificate")
def test_bad_certificate_stops_at_once(server, tmp_path):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with failing_tls(context) as (url, callers), pytest.raises(InputError, match="certificate"):
        download_roads(BOUNDS, options=options_for(url))
    assert len(callers) == 1
