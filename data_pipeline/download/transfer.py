"""Talk to a server with bounded patience."""

import hashlib
import ssl
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from data_pipeline.cache import cache_dir
from data_pipeline.download.options import DownloadOptions
from data_pipeline.errors import InputError
from data_pipeline.progress import Progress

if TYPE_CHECKING:
    from requests import Response

T = TypeVar("T")

USER_AGENT = "hazvrp-geo (hazardous goods route planner)"
_BLIP_S = 2.0
_LONGEST_PAUSE_S = 120.0
_LONGEST_ASKED_WAIT_S = 600.0
_REPEATS_IN_WINDOW = 3
# A transfer's speed is judged only after this long, so that a slow start does not end it.
_SPEED_TRIAL_S = 300.0


class PassingError(Exception):
    """An attempt failed in a way that another might not.

    `wait_s` is the pause that the server demands. `is_repeat` says that the request was refused
    only for having been sent before.
    """

    def __init__(self, reason: str, *, wait_s: float = 0.0, is_repeat: bool = False) -> None:
        super().__init__(reason)
        self.wait_s = wait_s
        self.is_repeat = is_repeat


class NoConnectionError(Exception):
    """The server could not be reached at all."""


class RefusedError(Exception):
    """An attempt failed in a way that the next would too."""


def cached_path(kind: str, request: str, suffix: str) -> Path:
    """Return the cache file for a request, which includes its server."""
    return cache_dir() / kind / (hashlib.sha256(request.encode()).hexdigest()[:16] + suffix)


def with_retries(
    attempt: Callable[[], T],
    *,
    what: str,
    url: str,
    remedy: str,
    options: DownloadOptions,
    progress: Progress,
    repeat_window_s: float = 0.0,
) -> T:
    """Return the result of the first attempt that succeeds. Every download goes through here.

    `repeat_window_s` is the time within which the server refuses a fourth identical request.
    """
    if options.offline:
        raise InputError(
            f"The cache does not hold {what}, and --offline forbids downloading. "
            f"Run once without --offline, or {remedy}."
        )
    reasons, starts_s = [], []
    allowed = options.retries + 1
    for attempts in count(1):
        starts_s.append(time.monotonic())
        pause_s = min(options.retry_pause_s * 2 ** (attempts - 1), _LONGEST_PAUSE_S)
        try:
            return _with_plain_errors(attempt, options)
        except RefusedError as error:
            reasons.append(str(error))
            break
        except NoConnectionError as error:
            reasons.append(str(error))
            # One more try covers a blip; more would only keep someone with no network waiting.
            if reasons.count(str(error)) > 1:
                break
            pause_s = min(pause_s, _BLIP_S)
        except PassingError as error:
            reasons.append(str(error))
            pause_s = max(pause_s, error.wait_s)
            if error.is_repeat and options.retries:
                # The server did not try this request, so one such refusal uses up no retry.
                allowed = options.retries + 2
        if attempts >= allowed:
            break
        if repeat_window_s and options.retry_pause_s and attempts >= _REPEATS_IN_WINDOW:
            window_end_s = starts_s[-_REPEATS_IN_WINDOW] + repeat_window_s
            pause_s = max(pause_s, window_end_s - time.monotonic())
        progress(f"Waiting {pause_s:.0f} s to ask again for {what}: {reasons[-1]}", None)
        time.sleep(pause_s)
    # The last refusal can be a mere result of retrying, so the earlier ones are named too.
    story = "; then ".join(dict.fromkeys(reasons))
    raise InputError(
        f"Could not download {what} from {url} in {attempts} attempt(s): {story}. "
        f"Try again later, or {remedy}."
    )


def _with_plain_errors(attempt: Callable[[], T], options: DownloadOptions) -> T:
    """Make one attempt, and sort the failures of the network by whether to try again."""
    import requests
    from urllib3.exceptions import ProtocolError
    from urllib3.util.ssl_match_hostname import CertificateError

    try:
        return attempt()
    except requests.exceptions.ChunkedEncodingError as error:
        raise PassingError("the download was cut off") from error
    except requests.Timeout as error:
        raise PassingError(f"it did not answer within {options.timeout_s:g} s") from error
    except requests.ConnectionError as error:
        if _comes_from(error, (ssl.SSLCertVerificationError, CertificateError)):
            raise RefusedError(
                "its certificate could not be checked (behind a proxy, set REQUESTS_CA_BUNDLE "
                "to the file of your organisation's certificates)"
            ) from error
        if isinstance(error, requests.exceptions.SSLError):
            raise PassingError("the secure connection (TLS) was dropped") from error
        if _comes_from(error, (ProtocolError, ConnectionResetError)):
            raise PassingError("the connection was dropped") from error
        if isinstance(error, requests.exceptions.ProxyError):
            raise NoConnectionError("the proxy gave no connection; check HTTPS_PROXY") from error
        raise NoConnectionError("there is no connection to it; check the network") from error
    except requests.RequestException as error:
        raise PassingError(f"the request failed ({type(error).__name__})") from error


def _comes_from(error: BaseException, kinds: tuple[type[BaseException], ...]) -> bool:
    """Look through the layers in which requests and urllib3 wrap an error."""
    inner = (*error.args, error.__cause__, getattr(error, "reason", None))
    wrapped = [each for each in inner if isinstance(each, BaseException)]
    return isinstance(error, kinds) or any(_comes_from(each, kinds) for each in wrapped)


def check_status(response: "Response", *, detail: str = "", least_wait_s: float = 0.0) -> None:
    """Raise unless the status is 200. `detail` is the server's own explanation."""
    if response.status_code == 200:
        return
    status = f"it answered {response.status_code} {response.reason}".strip()
    if response.status_code not in (408, 429) and response.status_code < 500:
        raise RefusedError(f"{status} ({detail})" if detail else status)
    reason = f"{status} ({detail})" if detail else f"{status}, so it is busy or down"
    wait_s = _asked_wait_s(response.headers.get("Retry-After", ""))
    if wait_s > _LONGEST_ASKED_WAIT_S:
        raise RefusedError(f"{reason}, and asks for a wait of {wait_s / 60:,.0f} minutes")
    raise PassingError(reason, wait_s=max(wait_s, least_wait_s))


def _asked_wait_s(retry_after: str) -> float:
    """Read a Retry-After header, which holds either seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0


def announced_bytes(response: "Response") -> int | None:
    """Return the size of an answer as its headers give it, or None if they do not."""
    length = response.headers.get("Content-Length", "")
    if length.isdecimal() and "Content-Encoding" not in response.headers:
        return int(length)
    return None


def describe_size(size_bytes: int) -> str:
    """Write a file's size for a message.

    >>> [describe_size(size) for size in (1_500_000_000, 17_400_000, 900)]
    ['1.5 GB', '17 MB', '1 kB']
    """
    if size_bytes >= 1e9:
        return f"{size_bytes / 1e9:,.1f} GB"
    if size_bytes >= 1e6:
        return f"{size_bytes / 1e6:.0f} MB"
    return f"{max(size_bytes / 1e3, 1):.0f} kB"


def read_body(
    response: "Response", *, step: str, options: DownloadOptions, progress: Progress
) -> Iterator[bytes]:
    """Yield a streamed answer piece by piece, and raise unless it is whole."""
    import requests

    total = announced_bytes(response) or 0
    start_s, received = time.monotonic(), 0
    try:
        for piece in response.iter_content(1 << 14):
            received += len(piece)
            progress(step, min(received / total, 1.0) if total else None)
            taken_s = time.monotonic() - start_s
            if taken_s > options.max_transfer_s:
                raise RefusedError(f"the download took over {options.max_transfer_s:g} s")
            expected_s = taken_s * total / max(received, 1)
            if taken_s > _SPEED_TRIAL_S and expected_s > options.max_transfer_s:
                raise RefusedError(
                    f"at this speed its {describe_size(total)} would take {expected_s / 3600:.1f} "
                    f"hours, and the limit is {options.max_transfer_s / 3600:g}"
                )
            yield piece
    except requests.ConnectionError as error:
        raise PassingError("the download stalled and was cut off") from error
    if received < total:
        raise PassingError("the download was cut off")
