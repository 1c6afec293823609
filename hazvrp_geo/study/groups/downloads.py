"""The settings of downloads."""

from dataclasses import dataclass

from data_pipeline.download.options import DownloadOptions as Downloads
from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import number, setting, whole

DOWNLOADS = "Downloads"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class DownloadSettings:
    """The group "Downloads"."""

    offline: bool = setting(Downloads.offline, kinds.SWITCH, DOWNLOADS, "Use the cache alone.")
    population_year: int = setting(Downloads.population_year, whole(1975, 2100), DOWNLOADS,
        "The year of downloaded population.")
    country: str | None = setting(Downloads.country, kinds.TEXT, DOWNLOADS,
        "Country codes for WorldPop, such as DEU or DEU,FRA. Unset: looked up.")
    overpass_url: str = setting(Downloads.overpass_url, kinds.TEXT, DOWNLOADS, "For roads.")
    nominatim_url: str = setting(Downloads.nominatim_url, kinds.TEXT, DOWNLOADS, "For place names.")
    ghs_url: str = setting(Downloads.ghs_url, kinds.TEXT, DOWNLOADS, "For GHS-POP tiles.")
    worldpop_url: str = setting(Downloads.worldpop_url, kinds.TEXT, DOWNLOADS, "For WorldPop.")
    timeout_s: float = setting(Downloads.timeout_s, number(0.01, 86_400), DOWNLOADS,
        "The longest silence from a server.")
    retries: int = setting(Downloads.retries, whole(0, 10), DOWNLOADS, "Retries of a download.")
    retry_pause_s: float = setting(Downloads.retry_pause_s, number(high=3600), DOWNLOADS,
        "The pause before the first retry; it doubles each time. A server may demand longer.")
