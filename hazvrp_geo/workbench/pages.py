"""The pages and their scripts. The map's scripts are the report's own files."""

from pathlib import Path

from xstatic.pkg import leaflet

import maps

_OWN = Path(__file__).with_name("static")
_REPORT = Path(maps.__path__[0]) / "static"
_MEDIA = {".js": "text/javascript", ".css": "text/css"}
_FOLDERS = {"static": _OWN, "report": _REPORT, "leaflet": Path(leaflet.BASE_DIR)}


def asset(folder: str, name: str) -> tuple[Path, str] | None:
    """Return a script or a style sheet with its media type, if a folder lists it."""
    listed = _FOLDERS[folder].iterdir() if folder in _FOLDERS else ()
    found = [path for path in listed if path.name == name and path.suffix in _MEDIA]
    return (found[0], _MEDIA[found[0].suffix]) if found else None


def main_page() -> str:
    """Return the workbench's page."""
    return (_OWN / "index.html").read_text(encoding="utf-8")


def map_page(backdrop: str) -> str:
    """Return the page of one map, which the main page shows in a frame."""
    page = (_OWN / "map.html").read_text(encoding="utf-8")
    # No name in the data can then end the script element.
    return page.replace("{{ data }}", backdrop.replace("<", "\\u003c"))
