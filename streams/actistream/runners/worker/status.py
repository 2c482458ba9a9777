"""The port on which a worker shows its metrics and health."""

import logging
import socket
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from actistream.errors import UserError

_log = logging.getLogger(__name__)


def serve_status(host: str, port: int, checks: dict[str, Callable[[], bool]]) -> ThreadingHTTPServer:
    """Serve /metrics, and each check at its path, from threads that a busy stage does not hold up."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            status, kind = HTTPStatus.OK, "text/plain"
            if path == "/metrics":
                body, kind = generate_latest(), CONTENT_TYPE_LATEST
            else:
                if path not in checks:
                    status = HTTPStatus.NOT_FOUND
                elif not checks[path]():
                    status = HTTPStatus.SERVICE_UNAVAILABLE
                body = f"{status.phrase}\n".encode()
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            pass

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: Any) -> None:
            _log.debug("a status request failed", exc_info=True)

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise UserError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, name="status", daemon=True).start()
    return server
