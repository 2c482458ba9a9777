"""A link to PostgreSQL that goes silent at a chosen point, which is how a frozen client looks to it."""

import select
import socket
import threading
from contextlib import suppress

from sqlalchemy import make_url

_SYNC = b"S\0\0\0\4"


class FreezingLink:
    """A proxy at `url`. A connection passes all until it sends `marker`, then what `cut` leaves of that."""

    def __init__(self, database_url):
        url = make_url(database_url)
        self._server = url.host, url.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        plain = url.update_query_dict({"sslmode": "disable", "gssencmode": "disable"})
        self.url = plain.set(host="127.0.0.1", port=self._listener.getsockname()[1]).render_as_string(False)
        self.frozen, self._thawed, self._closed = threading.Event(), threading.Event(), threading.Event()
        self._marker = self._cut = None
        threading.Thread(target=self._accept, daemon=True).start()

    def freeze_at(self, marker, cut):
        self._marker, self._cut = marker, cut

    def thaw(self):
        self._marker = None
        self._thawed.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed.set()
        self.thaw()

    def _accept(self):
        with self._listener:
            while not self._closed.is_set():
                if select.select([self._listener], [], [], 0.1)[0]:
                    client, _ = self._listener.accept()
                    threading.Thread(target=self._pass, args=(client,), daemon=True).start()

    def _pass(self, client):
        with suppress(OSError), client, socket.create_connection(self._server) as server:
            while not self._closed.is_set():
                for source in select.select([client, server], [], [], 0.1)[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    if source is client and self._marker and self._marker in data:
                        passed = self._cut(data)
                        server.sendall(passed)
                        self.frozen.set()
                        self._thawed.wait()
                        data = data[len(passed) :]
                    (server if source is client else client).sendall(data)


def whole(data):
    return data


def in_mid_message(data):
    return data[: len(data) // 2]


def before_sync(data):
    """Whole messages of the extended protocol, without the one that ends their pipeline."""
    return data.partition(_SYNC)[0]
