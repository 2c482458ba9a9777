"""A real SMTP server on loopback."""

import asyncio
import email
import email.policy
import socket
import threading

from aiosmtpd.smtp import SMTP


class MailServer:
    """Keeps what it takes in `messages`. While `refusing`, it answers as a server that is busy."""

    def __init__(self):
        self.messages, self.refusing, self.refused = [], False, 0
        self._loop = asyncio.new_event_loop()
        listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mailto://127.0.0.1:{listener.getsockname()[1]}?from=actistream@example.org"
        serving = self._loop.create_server(
            lambda: SMTP(self, hostname="localhost", loop=self._loop), sock=listener
        )
        self._server = self._loop.run_until_complete(serving)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    async def handle_DATA(self, server, session, envelope):
        if self.refusing:
            self.refused += 1
            return "451 Try again later"
        self.messages.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"

    def to(self, address):
        """The subject and text of each message for that address alone."""
        return [
            (message["subject"], message.get_body(("plain", "html")).get_content())
            for recipients, message in self.messages
            if recipients == [address]
        ]

    def close(self):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._server.close()
        self._loop.close()
