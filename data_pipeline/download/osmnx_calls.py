"""Send requests to Overpass and Nominatim through OSMnx, without its lasting side effects."""

import io
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from data_pipeline.download.options import DownloadOptions
from data_pipeline.download.transfer import USER_AGENT, PassingError, check_status, read_body
from data_pipeline.progress import Progress

if TYPE_CHECKING:
    from requests import Response

Check = Callable[["Response", bytes], None]
"""Takes an answer and its body, and raises if the server has refused."""

_SETTINGS_LOCK = threading.Lock()
_PLACE_RESULTS = 20


def post_overpass(
    query: str, check: Check, *, step: str, options: DownloadOptions, progress: Progress
) -> dict[str, Any]:
    """Send an Overpass query once, and return its JSON."""
    # The public functions of OSMnx cannot ask for relations, and they drop most tags.
    from osmnx._errors import InsufficientResponseError
    from osmnx._overpass import _overpass_request

    try:
        with _borrowed_osmnx(check, step, options, progress):
            return _overpass_request(OrderedDict(data=query))
    except InsufficientResponseError as error:
        raise PassingError("its answer was empty, cut off or not Overpass data") from error


def search_nominatim(
    name: str, *, step: str, options: DownloadOptions, progress: Progress
) -> list[dict[str, Any]]:
    """Search for a name once, and return the results with their shapes, best first."""
    # The public geocoder of OSMnx takes the first polygon of any kind, even a car park.
    from osmnx._errors import InsufficientResponseError
    from osmnx._nominatim import _nominatim_request

    fields: OrderedDict[str, int | str] = OrderedDict(
        q=name, format="json", polygon_geojson=1, dedupe=0, limit=_PLACE_RESULTS
    )
    try:
        with _borrowed_osmnx(lambda response, _: check_status(response), step, options, progress):
            return _nominatim_request(fields)
    except InsufficientResponseError as error:
        raise PassingError("its answer was empty, cut off or not Nominatim data") from error


@contextmanager
def _borrowed_osmnx(
    check: Check, step: str, options: DownloadOptions, progress: Progress
) -> Iterator[None]:
    import requests
    from osmnx import _http, settings

    def vet(response: requests.Response, **_: object) -> requests.Response:
        """Raise on a bad status before OSMnx sees it: it would retry 429 and 504 for ever."""
        if response.is_redirect:
            return response
        with response:
            body = b"".join(read_body(response, step=step, options=options, progress=progress))
        check(response, body)
        whole = requests.Response()
        whole.status_code, whole.url, whole.raw = 200, response.url, io.BytesIO(body)
        whole.encoding = "utf-8"
        return whole

    with _SETTINGS_LOCK:
        ours = {
            "overpass_url": options.overpass_url.rstrip("/").removesuffix("/interpreter"),
            "nominatim_url": options.nominatim_url,
            "nominatim_key": None,
            "requests_timeout": options.timeout_s,
            "requests_kwargs": {
                **settings.requests_kwargs,  # The caller's proxies and certificates still apply.
                "stream": True,
                "hooks": {"response": vet},
            },
            "overpass_rate_limit": False,  # Its wait for a slot has no bound; we obey 429 instead.
            "use_cache": False,
            "http_user_agent": USER_AGENT,
        }
        theirs = {name: getattr(settings, name) for name in ours}
        pin_address = _http._config_dns
        try:
            vars(settings).update(ours)
            # OSMnx would pin the host to one IPv4 address for the whole process. A server with
            # that address down, or with IPv6 alone, could then not be reached.
            vars(_http)["_config_dns"] = lambda url: None
            progress(step, None)
            yield
        finally:
            vars(settings).update(theirs)
            vars(_http)["_config_dns"] = pin_address
