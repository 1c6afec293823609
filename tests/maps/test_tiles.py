"""The web map, against a stand-in for OpenStreetMap's tile server inside the browser."""

import io

import pytest
from PIL import Image, ImageDraw

from tests.maps.reader import Reader, new_page


def picture(text):
    image, file = Image.new("RGB", (256, 256), "#cde8c5"), io.BytesIO()
    ImageDraw.Draw(image).text((10, 120), text, fill="black")
    image.save(file, "PNG")
    return file.getvalue()


def serve(route, *, status=200, text=None):
    headers = {"Access-Control-Allow-Origin": "*", "Content-Type": "image/png"}
    route.fulfill(status=status, headers=headers, body=picture(text or route.request.url))


@pytest.fixture(scope="module")
def reader(browser, demo_folder):
    reader = Reader(new_page(browser), demo_folder / "map.html")
    yield reader
    reader.page.context.close()


def switch_on(reader, answer):
    reader.page.unroute_all(behavior="ignoreErrors")
    reader.page.route("https://tile.openstreetmap.org/**", answer)
    reader.toggle("tiles")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            lambda route: serve(route, status=403, text="Access blocked"),
            "has blocked its map tiles",
        ),
        (
            lambda route: serve(route, status=200, text="Access blocked"),
            "has blocked its map tiles",
        ),
        (lambda route: route.abort(), "No map tiles came"),
    ],
    ids=["picture with 403", "picture with 200", "no network"],
)
def test_reader_is_told_and_gets_the_plain_map_back(reader, answer, message):
    before = reader.picture()
    switch_on(reader, answer)
    reader.page.wait_for_selector("#tile-notice")
    assert message in reader.text("#tile-notice")
    assert not reader.page.is_checked("[data-layer=tiles]")
    assert reader.page.locator(".leaflet-tile").count() == 0
    assert reader.picture() == before
    assert [error for error in reader.errors if "Failed to load" not in error] == []


def test_tiles_that_come_are_shown_without_a_notice(reader):
    switch_on(reader, lambda route: serve(route))
    reader.page.wait_for_function("!tiles.isLoading()")
    assert reader.page.locator(".leaflet-tile-loaded").count() > 4
    assert reader.page.locator("#tile-notice").count() == 0
    assert reader.page.is_checked("[data-layer=tiles]")
    reader.toggle("tiles")
