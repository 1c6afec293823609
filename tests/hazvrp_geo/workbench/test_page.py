"""The workbench in Chromium, used as a planner would."""

import json
import os
import shutil
import zipfile

import openpyxl
import pytest

from tests.maps.reader import FLAGS

FINAL = "body[data-figures=final]:not(.working)"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on PATH for the page")
    from playwright.sync_api import sync_playwright

    flags = [f"{x}, EXCLUDE 127.0.0.1" if "resolver" in x else x for x in FLAGS]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def open_tab(browser, user):
    """Any script error, or request to another address, fails the test."""
    faults, context = [], browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(120_000)
    own = (user.address, "data:")
    context.on("request", lambda x: x.url.startswith(own) or faults.append(x.url))
    context.on("console", lambda x: x.type == "error" and faults.append(x.text))
    context.on("weberror", lambda x: faults.append(x.error.stack))

    def open_one():
        page = context.new_page()
        page.goto(user.address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_one
    context.close()
    assert faults == []


def pixel_of(page, town, x, y):
    frame, box = page.locator("#map-holder iframe"), page.locator("#map-holder").bounding_box()
    script = (
        "(frame, [lon, lat]) => frame.contentWindow.view.map.latLngToContainerPoint([lat, lon])"
    )
    at = frame.evaluate(script, list(town.lon_lat(x, y)))
    return box["x"] + at["x"], box["y"] + at["y"]


def keep(page, name):
    page.get_by_label("Keep this scenario").fill(name)
    page.keyboard.press("Enter")
    page.wait_for_selector(f"#kept:has-text('{name}')")


def figures_in(page, holder):
    """Return the second column's figures, which each cell's title has in full."""
    rows = page.locator(f"{holder} [data-figure]").all()
    cells = {x.get_attribute("data-figure"): x.locator("td").last for x in rows}
    return {name: float(cell.get_attribute("title")) for name, cell in cells.items()}


def test_from_an_empty_page_to_a_download(open_tab, bypassed, hazvrp, tmp_path):
    bypassed.stop("west", (0, 0), demand=4)
    book = openpyxl.Workbook()
    for row in [("id", "name", "lat", "lon", "demand"), *bypassed.stops]:
        book.active.append(row)
    book.save(tmp_path / "Stations.xlsx")
    page = open_tab()
    files = [tmp_path / "Stations.xlsx", bypassed.write_roads(), bypassed.write_population()]
    page.set_input_files("#files", files)
    page.wait_for_selector("#prompt:has-text('Drag a stop')")

    page.get_by_label("Budget").fill("20%")
    page.click("#run")
    page.wait_for_selector("[data-field=capacity] .problem:visible")
    assert page.get_by_label("Budget").input_value() == "20%"
    page.get_by_label("Capacity").fill("10")
    page.get_by_text("More settings").click()
    page.get_by_text("Strategies and report").click()
    page.get_by_label("Strategies", exact=True).fill("least_risk")
    page.click("#run")
    page.wait_for_selector(FINAL)
    first = figures_in(page, "#comparison")
    keep(page, "As it is")

    page.mouse.click(*pixel_of(page, bypassed, 1500, 700))
    page.wait_for_selector("#changes:has-text('Closed: Bypass')")
    page.wait_for_selector(FINAL)
    closed = figures_in(page, "#comparison")
    assert closed["societal_risk"] != first["societal_risk"]
    keep(page, "<b>Bypass closed")

    page.reload()
    page.wait_for_selector(FINAL)
    assert figures_in(page, "#comparison") == closed
    with page.expect_download() as download:
        page.get_by_role("button", name="Study file").click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path / "out")
    assert hazvrp("plan", tmp_path / "out" / "study.toml", "--out", tmp_path / "results")[0] == 0
    summary = json.loads((tmp_path / "results" / "plan.json").read_bytes())
    own = summary | summary["strategies"][summary["recommended"]]
    assert closed == {name: own[name] for name in closed}

    other = open_tab()
    other.click("[data-go=compare]")
    other.wait_for_selector("#versus:has-text('<b>Bypass closed, against As it is')")
    assert figures_in(other, "#versus") == closed
    for half in other.locator("#halves iframe").all():
        half.content_frame.locator(".stop.depot").wait_for()
    assert other.locator("#halves iframe").count() == 2

    page.click("#undo")
    page.wait_for_selector("#no-changes:visible")
    page.wait_for_selector(FINAL)
    assert figures_in(page, "#comparison") == first


def test_stops_and_zones_by_mouse_and_streets_by_keyboard(open_tab, bypassed):
    page = open_tab()
    page.set_input_files("#files", [bypassed.write_roads(), bypassed.write_population()])
    page.wait_for_selector("#prompt:has-text('Add stops')")
    page.check("[value=designate]")
    page.click("#add-stops")
    for count, place in enumerate([(-300, 0), (3000, 0)], 1):
        page.mouse.click(*pixel_of(page, bypassed, *place))
        page.wait_for_selector(f".chip:has-text('{count} placed on the map')")
    page.click("#add-stops")
    page.mouse.move(*pixel_of(page, bypassed, 3000, 0))
    page.mouse.down()
    page.mouse.move(*pixel_of(page, bypassed, 6300, 0), steps=3)
    page.mouse.up()
    page.click("#run")
    page.wait_for_selector(FINAL)
    on_the_bypass_km = 2 * (0.6 + 2 * (3**2 + 1.4**2) ** 0.5)
    assert figures_in(page, "#comparison")["length_km"] == pytest.approx(on_the_bypass_km, abs=0.1)

    page.get_by_label("Find a street").fill("high street")
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    page.wait_for_selector("#changes:has-text('Closed: High Street')")
    page.keyboard.press("Control+z")
    page.wait_for_selector("#no-changes:visible")

    page.frames[1].evaluate("goHome()")
    page.click("[data-shape=zone]")
    for corner in [(2500, 900), (3500, 900), (3000, 1600)]:
        page.mouse.click(*pixel_of(page, bypassed, *corner))
    page.click("#finish-zone")
    page.wait_for_selector("#changes:has-text('Closed: Drawn zone')")
    page.wait_for_selector(FINAL)
    assert figures_in(page, "#comparison")["length_km"] == pytest.approx(2 * 6.6, abs=0.1)


@pytest.mark.parametrize("question", ["plan", "designate"])
def test_the_result_says_what_the_report_says(open_tab, browser, bypassed, question):
    def first_screen(page, holder):
        parts = page.locator(f"{holder} :is(h1, #verdict, #high-risk p, .models p, .callout)")
        return ["".join(text.split()) for text in parts.all_text_contents()]

    page = open_tab()
    page.check(f"[value={question}]")
    assert ("boundary" in page.inner_text("#wanted")) == (question == "designate")
    assert page.locator("[data-field=fleet]:not([hidden])").count() == (question == "plan")
    page.set_input_files("#files", list(bypassed.files().values()))
    page.wait_for_selector("#prompt:has-text('Drag a stop')")
    if question == "plan":
        page.get_by_label("Capacity").fill("10")
    page.click("#run")
    page.wait_for_selector(FINAL)
    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    report = browser.new_page(java_script_enabled=False)
    report.set_content(download.value.path().read_text("utf-8"))
    shown, printed = first_screen(page, "#lead"), first_screen(report, ":has(> #verdict)")
    report.close()
    assert len(shown) >= 2 + 3 + 6
    assert shown == printed
