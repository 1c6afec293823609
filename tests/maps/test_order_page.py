"""The page of an order, and its printed sheet, in a browser."""

import hazvrp_geo
from tests.hazvrp_geo.orders.towns import SETTINGS, three_ways

NAME = "<img src=x onerror=alert(1)> {{7*7}} </script>"


def test_every_control_works_and_names_stay_text(town, tmp_path, read):
    boundary, out = three_ways(town, {"Bypass": NAME}), tmp_path / "out"
    hazvrp_geo.designate(town.study(**SETTINGS, boundary=boundary, through_trips=10), out=out)
    reader = read(out / "map.html")
    assert reader.text("h1").startswith("At least 96% fewer deaths")
    assert "all assumed" in reader.text("#assumed")
    assert NAME in reader.text("#sections")
    pictures = [reader.picture()]
    for control in ("#toolbar [data-case=today]", "[data-layer=signs]", "[data-show=change]"):
        reader.page.click(control)
        pictures.append(reader.picture())
    for control in ("#shipments [data-show=shipment]", "#sections [data-show=section]"):
        reader.page.click(control)
        pictures.append(reader.picture())
    assert len(set(pictures)) == len(pictures)
    assert NAME in reader.text(".popup")
    reader.page.mouse.click(*reader.look_at(*town.lon_lat(0, 0), 15))
    assert "Trips today10With the order0" in reader.text(".popup")

    reader.page.click("[data-show=lethal]")
    assert not reader.page.is_checked("[data-layer=order]")
    reader.page.click("[data-layer=lethal]")
    assert reader.page.is_checked("[data-layer=order]")

    sheet = read(out / "order.html", ready="table")
    assert NAME in sheet.text(".sections")
    assert "by the shortest way" in sheet.text("#last-mile")
    assert "East Road" in sheet.text("svg")
    assert "Left into" in sheet.text("#annex")
    # Two pages hold the order, and the annex has a third.
    assert sheet.page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") in (2, 3)
