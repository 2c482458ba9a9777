"""A webhook endpoint on loopback that verifies each signature."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import standardwebhooks


class Receiver(ThreadingHTTPServer):
    """Holds its loopback port from the start, but refuses connections until `listen`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self.server_bind()
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.secret, self.requests, self.taken = None, [], []
        self.answer = lambda alert_id: (204, {})
        self.listening = False

    def listen(self):
        self.server_activate()
        self.listening = True
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def close(self):
        if self.listening:
            self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append(self.headers)
        message = standardwebhooks.Webhook(self.server.secret).verify(body, dict(self.headers))
        status, headers = self.server.answer(message["data"]["id"])
        if status < 300:
            self.server.taken.append(message)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass
