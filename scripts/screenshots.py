"""Make the manual's pictures of a result: its first screen, and who gains and who loses.

python scripts/screenshots.py results/demo demo
"""

import argparse
import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

FOLDER = Path(__file__).parents[1] / "docs" / "images"


def main() -> None:
    """Open the page with the network off, and save NAME.png and NAME-change.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("name")
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_page(viewport={"width": 1400, "height": 860}, offline=True)
        page.goto((arguments.folder.resolve() / "map.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        save(page.screenshot(), FOLDER / f"{arguments.name}.png")
        page.get_by_text("Show who gains").first.click()
        page.wait_for_timeout(1000)
        save(page.screenshot(), FOLDER / f"{arguments.name}-change.png")


def save(png: bytes, path: Path) -> None:
    """Save with a palette, which makes the file small. This method keeps the rare colours."""
    shot = Image.open(io.BytesIO(png)).convert("RGB")
    palette = shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    palette.save(path, optimize=True)


if __name__ == "__main__":
    main()
