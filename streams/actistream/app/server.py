"""Serving the application on a port."""

import signal
import socket
import threading
import time
from typing import Self

import uvicorn

from actistream.app.application import create_app
from actistream.errors import UserError
from actistream.web.service import Service

_GRACE_S = 20


class Server:
    """Serves from a thread while it is entered. Leaving lets the requests in progress finish."""

    def __init__(self, service: Service, host: str = "127.0.0.1", port: int = 8000) -> None:
        self._service = service
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            # URLs name subjects, and a phone's holds its key.
            access_log=False,
            server_header=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_GRACE_S,
        )
        self._server = uvicorn.Server(config)
        self._socket = _listen(host, port)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}"
        self._thread = threading.Thread(
            target=self._server.run, args=[[self._socket]], name="http", daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        while not self._server.started:
            if not self._thread.is_alive():
                raise RuntimeError("the HTTP server did not start")
            time.sleep(0.01)
        return self

    def __exit__(self, *_: object) -> None:
        self._service.stopping.set()
        self._server.should_exit = True
        self._thread.join()
        self._socket.close()

    def wait(self) -> None:
        """Block the main thread until SIGINT or SIGTERM. A second signal is not caught."""
        received: list[int] = []
        previous = {
            number: signal.signal(number, lambda number, _: received.append(number))
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            while not received and self._thread.is_alive():
                time.sleep(0.1)
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise UserError(f"cannot listen on {host}:{port}: {cause}; choose another --port or --host") from None
    # Connections inherit this. Without it each small answer waits 40 ms for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
