"""Lets in only the person who started the server, and only requests of a stated size."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hazvrp_geo.workbench.intake import MOST_UPLOAD_BYTES

LOOPBACK = "127.0.0.1"
MOST_REQUEST_BYTES = 20_000_000
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "connect-src 'self' https://tile.openstreetmap.org; frame-src 'self'; "
    "frame-ancestors 'self'; base-uri 'none'; form-action 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    # The token is part of the address, which must reach no other site.
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class RequestGuard:
    """Checks a request's headers before any of its body is read.

    The token is the first part of every path. A cookie would go to every other port as well.
    """

    def __init__(self, app: ASGIApp, *, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {LOOPBACK + suffix, "localhost" + suffix}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on."""
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal, app = self._refusal(scope), self._app
        if refusal:
            problem = {"problem": {"field": None, "message": refusal[1]}}
            app = JSONResponse(problem, refusal[0], headers={"connection": "close"})
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        hosts = headers.getlist("host")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return 403, "The workbench answers only at the address that it printed."
        if any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return 403, "Other sites may not use the workbench."
        token = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self._token):
            return (
                403,
                "Open the whole address that hazvrp serve printed. It changes at each start.",
            )
        if "transfer-encoding" in headers:
            return 411, "An upload must state its size."
        most = MOST_UPLOAD_BYTES if scope["method"] == "PUT" else MOST_REQUEST_BYTES
        if int(headers.get("content-length", 0)) > most:
            return 413, (
                f"That is over the limit of {most // 10**6} MB. Cut the file down to your area, "
                "or name it in the study file that you start the workbench with."
            )
        return None
