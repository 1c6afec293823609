"""Query Overpass within its waiting rules, and pass on its reasons for refusing."""

import html
import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from data_pipeline.download.options import DownloadOptions
from data_pipeline.download.osmnx_calls import post_overpass
from data_pipeline.download.transfer import PassingError, check_status, with_retries
from data_pipeline.progress import Progress

if TYPE_CHECKING:
    from requests import Response

T = TypeVar("T")

# Overpass sends no Retry-After, and blocks those who come back sooner than this after a 429
# (drolbr/Overpass-API issue 791).
_RATE_LIMIT_WAIT_S = 30.0
_ERROR_LINE = re.compile(r"Error</strong>:(.*?)</p>", re.DOTALL)
_ERROR_PAGE_BYTES = 10_000


def query_overpass(
    statements: str,
    use: Callable[[dict[str, Any]], T],
    *,
    step: str,
    what: str,
    remedy: str,
    options: DownloadOptions,
    progress: Progress,
) -> T:
    """Return what `use` makes of a complete answer. It may raise `PassingError` to ask again."""
    # The server is to give up just before we do, so that it can say why.
    query_timeout_s = math.ceil(options.timeout_s * 0.9)
    query = f"[out:json][timeout:{query_timeout_s}];{statements}"
    # Overpass remembers a query for its timeout, counted in whole seconds.
    repeat_window_s = query_timeout_s + 1
    check = partial(_check_refusal, repeat_window_s=repeat_window_s)

    def attempt() -> T:
        answer = post_overpass(query, check, step=step, options=options, progress=progress)
        # After a timeout Overpass still answers 200, with whatever it had found so far.
        if answer.get("remark"):
            raise PassingError(f"its answer was incomplete ({_one_line(str(answer['remark']))})")
        if not isinstance(answer.get("elements"), list):
            raise PassingError("its answer was not Overpass data")
        return use(answer)

    return with_retries(
        attempt,
        what=what,
        url=options.overpass_url,
        remedy=remedy,
        options=options,
        progress=progress,
        repeat_window_s=repeat_window_s,
    )


def _check_refusal(response: "Response", body: bytes, *, repeat_window_s: float) -> None:
    """Raise if the answer is a refusal. Overpass sends some as a web page with status 200."""
    start = body[:_ERROR_PAGE_BYTES].decode(errors="replace").lstrip()
    page = "" if start.startswith("{") else start
    if "duplicate_query" in page:
        raise PassingError(
            "it refused the query as a repeat of a recent one (duplicate_query)",
            wait_s=repeat_window_s,
            is_repeat=True,
        )
    found = _ERROR_LINE.search(page)
    detail = _one_line(html.unescape(re.sub("<[^>]*>", "", found[1]))) if found else ""
    wait_s = 0.0
    if response.status_code == 429 or "rate_limited" in page:
        wait_s = _RATE_LIMIT_WAIT_S
        detail = f"rate_limited: this address has used its quota and must wait {wait_s:g} s or more"
    check_status(response, detail=detail, least_wait_s=wait_s)
    if detail:
        raise PassingError(f"it refused the query ({detail})", wait_s=wait_s)


def _one_line(text: str) -> str:
    """Shorten a server's message, and drop the part that names its internal files."""
    reason = re.sub(r"^.*Dispatcher_Client::\w+::", "", " ".join(text.split()))
    return "".join(filter(str.isprintable, reason))[:200].strip(". ")
