"""Listens on loopback."""

import errno
import secrets
import socket
from pathlib import Path

import uvicorn

from data_pipeline.errors import InputError
from hazvrp_geo.study.settings import Study
from hazvrp_geo.workbench.app import Workbench
from hazvrp_geo.workbench.guard import LOOPBACK, RequestGuard

# The numbers are those of Windows' sockets, for which the C runtime has no words.
_PORT_FAULTS = {
    **dict.fromkeys((errno.EADDRINUSE, 10048), "it is already in use"),
    **dict.fromkeys((errno.EACCES, 10013), "the system reserves it"),
}


class Server:
    """A workbench that holds its port. `address` has the token; port 0 takes any that is free."""

    def __init__(self, folder: Path, opening: Study | None = None, *, port: int = 0) -> None:
        try:
            self.socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            reason = _PORT_FAULTS.get(error.errno or 0, error.strerror)
            raise InputError(
                f"Cannot use port {port}: {reason}. Choose another, or leave out --port."
            ) from None
        # Otherwise each small answer waits for the browser to acknowledge its headers.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port, token = self.socket.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{LOOPBACK}:{port}/{token}/"
        self.workbench = Workbench(folder, opening)
        config = uvicorn.Config(
            RequestGuard(self.workbench.app(token), token=token, port=port),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Answer until interrupted or stopped."""
        try:
            self._server.run(sockets=[self.socket])
        finally:
            self.workbench.jobs.cancel_all()
            self.socket.close()

    def stop(self) -> None:
        """Make `run` return."""
        self._server.should_exit = True
