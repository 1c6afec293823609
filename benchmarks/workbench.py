"""Time what-ifs in the workbench, from a click in Chromium to the drawn answer.

python benchmarks/workbench.py [CITY:QUESTION ...] [--clicks N] [--pictures DIR]

Each click is on a random street of the routes or the order, and is undone before the next. The
preview is then held against the full run that replaces it.
"""

import argparse
import shutil
import statistics
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from harness import CAPACITY, CITIES
from playwright.sync_api import Page, sync_playwright
from printing import print_heading, print_row

from hazvrp_geo import Study
from hazvrp_geo.workbench.server import Server

CASES = ("demo:designate", "rhein-neckar:designate", "demo:plan")
ACTIONS = {"plan": ("close",), "designate": ("close", "remove", "add")}
IDLE = "body[data-figures=final]:not(.working)"
PROBLEM = "#problem:visible"
FIGURES = ("societal_risk", "cost")
# Centres the map on a street for the action. One to add is a main road that is no longer driven.
AIM = """([action, share]) => {
  const pick = (items) => items[Math.floor(share * items.length)];
  const sections = shown.order.filter(({ rule }) => rule !== "boundary");
  const { lines } = { remove: pick(sections), add: shown.before, close: shown.routes }[action];
  const { x, y, start } = lines;
  const middle = (line) => [x, y].map((v) => (v[start[line]] + v[start[line] + 1]) / 2);
  const isFree = (line) => !sections.some(({ lines: own }) => (
    nearest(own, own.all, middle(line), 60)
  ));
  const line = pick(action === "add" ? lines.all.filter(isFree) : lines.all);
  map.setView(toLatLng(middle(line)), 14, { animate: false });
}"""
# Two frames after the figures have changed, the drawing has reached the screen.
WATCH = """() => {
  window.drawn = new Promise((done) => {
    let clicked, stale;
    const frame = document.querySelector("#map-holder iframe").contentWindow;
    frame.addEventListener("pointerdown", () => { clicked = performance.now(); }, { once: true });
    const watcher = new MutationObserver(() => {
      stale ||= document.body.dataset.figures === "stale";
      const failed = clicked && !document.getElementById("problem").hidden;
      if (!failed && (!stale || document.body.dataset.figures === "stale")) return;
      watcher.disconnect();
      const figures = [...document.querySelectorAll("#comparison [data-figure]")]
        .map((row) => [row.dataset.figure, +row.lastChild.title]);
      const answer = { figures: Object.fromEntries(figures) };
      requestAnimationFrame(() => requestAnimationFrame(() => (
        done(failed ? null : { ...answer, seconds: (performance.now() - clicked) / 1000 })
      )));
    });
    document.getElementById("problem").hidden = true;
    watcher.observe(document.body, { attributes: true, subtree: true });
  });
}"""


def what_if(page: Page, action: str, share: float, picture: Path | None) -> list[float] | None:
    """Return the seconds to the first answer, its CPU seconds, those to the last, and their gap.

    Returns None if the change is refused, as one that cuts a stop off is.
    """
    page.click(f"[data-action={action}]")
    page.frames[1].evaluate(AIM, [action, share])
    page.evaluate(WATCH)
    began, cpu_s = time.perf_counter(), time.process_time()
    page.click("#map-holder")
    first = page.evaluate("() => window.drawn")
    cpu_s, measured = time.process_time() - cpu_s, None
    page.wait_for_selector(f"{IDLE}, {PROBLEM}")
    if first and not page.locator(PROBLEM).count():
        gaps = []
        for name in FIGURES:
            final = page.locator(f"#comparison [data-figure={name}] td").last.get_attribute("title")
            gaps.append(abs(first["figures"][name] / float(final or "nan") - 1))
        measured = [first["seconds"], cpu_s, time.perf_counter() - began, max(gaps)]
        if picture:
            page.screenshot(path=picture)
    if page.locator("#changes li").count():
        page.click("#undo")
        page.wait_for_selector("#no-changes:visible")
        page.wait_for_selector(IDLE)
    return measured


def measure(page: Page, case: str, clicks: int, pictures: Path | None) -> None:
    """Print the row of one city and question."""
    city, question = case.split(":")
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder), Study(**CITIES[city], capacity=CAPACITY))
        threading.Thread(target=server.run, daemon=True).start()
        page.goto(server.address)
        page.check(f"[value={question}]")
        page.click("#run")
        page.wait_for_selector(IDLE)
        rng, found, actions = np.random.default_rng(0), [], ACTIONS[question]
        for number in range(clicks):
            picture = pictures and pictures / f"{city}-{question}-{number}.png"
            found.append(what_if(page, actions[number % len(actions)], rng.random(), picture))
        server.stop()
    drawn_s, cpu_s, final_s, gap = zip(*filter(None, found), strict=True)
    seconds = statistics.median(drawn_s), max(drawn_s), *map(statistics.median, (cpu_s, final_s))
    print_row(city, question, len(gap), *(f"{x:.2f}" for x in seconds), f"{max(gap):.1%}")


def main() -> None:
    """Print one table row for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CITY:QUESTION")
    parser.add_argument("--clicks", type=int, default=6, metavar="N")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="Save each answer's screen.")
    options = parser.parse_args()
    times = "Drawn, median s", "Slowest, s", "Server CPU, s", "Final figures, s"
    print_heading("City", "Question", "Changes", *times, "Preview off by, at most")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=[
                "--disable-background-networking",
                "--disable-component-update",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            ],
        )
        for case in options.cases:
            with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
                context.set_default_timeout(900_000)
                measure(context.new_page(), case, options.clicks, options.pictures)


if __name__ == "__main__":
    main()
