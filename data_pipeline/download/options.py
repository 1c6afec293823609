"""Where downloads come from, how long to try, and what a download returns."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from data_pipeline.errors import InputError


@dataclass(frozen=True, kw_only=True)
class DownloadOptions:
    """Settings of every download."""

    offline: bool = False
    """Use the cache alone."""
    overpass_url: str = "https://overpass-api.de/api"
    nominatim_url: str = "https://nominatim.openstreetmap.org"
    ghs_url: str = "https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL"
    worldpop_url: str = "https://data.worldpop.org/GIS/Population"
    population_year: int = 2025
    country: str | None = None
    """For WorldPop: three-letter ISO codes such as "DEU" or "DEU,FRA". None looks them up."""
    timeout_s: float = 180.0
    """The longest silence from a server."""
    max_transfer_s: float = 4 * 3600.0
    """The longest that one answer may take. WorldPop serves large files slowly."""
    retries: int = 3
    retry_pause_s: float = 10.0
    """The pause before the first retry; it doubles each time. A server may demand a longer one."""

    def __post_init__(self) -> None:
        for name in ("overpass_url", "nominatim_url", "ghs_url", "worldpop_url"):
            if not _is_web_address(url := getattr(self, name)):
                raise InputError(f"{name} must be an http:// or https:// address, got {url!r}.")
        for name in ("timeout_s", "max_transfer_s"):
            if not 0 < (seconds := getattr(self, name)) < math.inf:
                raise InputError(f"{name} must be positive and finite, got {seconds}.")
        if not 0 <= self.retries <= 10:
            raise InputError(f"retries must be from 0 to 10, got {self.retries}.")
        if not 0 <= self.retry_pause_s < math.inf:
            raise InputError(f"retry_pause_s must be 0 or more, got {self.retry_pause_s}.")
        if not all(re.fullmatch("[A-Z]{3}", code) for code in self.countries):
            raise InputError(
                f"country must be three-letter ISO codes such as DEU or DEU,FRA, "
                f"got {self.country!r}."
            )

    @property
    def countries(self) -> tuple[str, ...]:
        """The codes in `country`."""
        return tuple(dict.fromkeys((self.country or "").upper().replace(",", " ").split()))


@dataclass(frozen=True, kw_only=True)
class Download:
    """Files in the cache, with what results should record about them."""

    paths: tuple[Path, ...]
    source: str
    date: str
    """What the data describe: a day (2026-05-01) for roads, a year for population."""
    warnings: tuple[str, ...] = ()


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
