"""Measure the page of saved results: its size, and how long it takes to write and to draw.

python benchmarks/pages.py DIR [DIR ...]
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright
from printing import print_heading, print_row

import hazvrp_geo
from hazvrp_geo.io.saving import write_result

RUNS = 3
# Two frames on, the first drawing has reached the screen.
DRAWN_MS = """() => new Promise((done) => {
  const poll = () => requestAnimationFrame(document.body.dataset.ready
    ? () => requestAnimationFrame(() => done(performance.now())) : poll);
  poll();
})"""


def draw_seconds(browser: Browser, path: Path) -> float:
    """Return the time from opening the file to the finished map."""
    with browser.new_context(viewport={"width": 1440, "height": 900}, offline=True) as context:
        page = context.new_page()
        page.goto(path.as_uri())
        return float(page.evaluate(DRAWN_MS)) / 1000


def main() -> None:
    """Print one table row for each folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    folders = parser.parse_args().folders
    print_heading("Result", "Page, MB", "Drawn in, s", "All files written in, s")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
        )
        for folder in folders:
            result = hazvrp_geo.load(folder)
            with tempfile.TemporaryDirectory() as scratch:
                start = time.perf_counter()
                write_result(result, Path(scratch))
                write_s, page = time.perf_counter() - start, Path(scratch) / "map.html"
                draw_s = statistics.median(draw_seconds(browser, page) for _ in range(RUNS))
                size_mb = page.stat().st_size / 1e6
                print_row(folder.name, *(f"{x:.1f}" for x in (size_mb, draw_s, write_s)))


if __name__ == "__main__":
    main()
