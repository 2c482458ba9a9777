"""A second network namespace, wired to this one by links that can drop every packet. Needs root.

This process must itself run in a namespace of its own (`unshare --net`), so nothing here touches the
machine's network, and no address is reachable from outside.
"""

import socket
import subprocess
import sys
from contextlib import contextmanager

KAFKA_HOST, DATABASE_HOST = "10.9.1.1", "10.9.2.1"
_LINKS = {KAFKA_HOST: ("kafka", "10.9.1.2"), DATABASE_HOST: ("database", "10.9.2.2")}
_NOBODY = "02:00:00:00:00:99"


class FarSide:
    """A command that starts with `enter` runs there."""

    def __enter__(self):
        addressed = subprocess.run(["ip", "-o", "address"], capture_output=True, text=True, check=True).stdout
        assert not addressed, f"not in a new network namespace: {socket.if_nameindex()}"
        holder = [sys.executable, "-c", "print(flush=True); input()"]
        self._holder = subprocess.Popen(
            ["unshare", "--net", *holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._holder.stdout.readline()
        self.enter = ("nsenter", f"--net=/proc/{self._holder.pid}/ns/net")
        for side in (self._near, self._far):
            side("link set dev lo up")
        for host, (link, far_host) in _LINKS.items():
            self._near(f"link add name {link} type veth peer name {link} netns {self._holder.pid}")
            for side, address in ((self._near, host), (self._far, far_host)):
                side(f"address add {address}/24 dev {link}")
                side(f"link set dev {link} up")
        return self

    def __exit__(self, *_):
        self._holder.communicate(b"\n")

    @contextmanager
    def cut_from(self, host):
        """Both sides address their frames to nobody, so neither is told that anything is wrong."""
        link, far_host = _LINKS[host]
        sides = ((self._near, far_host), (self._far, host))
        for side, other in sides:
            side(f"neighbour replace {other} lladdr {_NOBODY} dev {link} nud permanent")
        try:
            yield
        finally:
            for side, other in sides:
                side(f"neighbour delete {other} dev {link}")

    def _near(self, command):
        subprocess.run(["ip", *command.split()], check=True)

    def _far(self, command):
        subprocess.run([*self.enter, "ip", *command.split()], check=True)
