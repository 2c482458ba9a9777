"""PostgreSQL from the server programs that are installed."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import make_url

from local.server import NotInstalled, Server


def _programs() -> Path:
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(found, key=lambda path: float(path.parts[-3]), default=None)
    if newest is None:
        raise NotInstalled("PostgreSQL's server programs are needed: apt-get install postgresql")
    return newest.parent


class PostgresServer(Server):
    """`url` names its first database, with a password made for this folder.

    PostgreSQL refuses to run as root, so there it runs as `nobody`, who must be able to reach the folder.
    """

    # The "fast" shutdown, which does not wait for clients to leave.
    stop_signal = signal.SIGINT

    def __init__(self, folder: Path, port: int | None = None, *, host: str = "127.0.0.1") -> None:
        super().__init__(folder, port)
        self._programs, self._host = _programs(), host
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._password_file = self.folder / "password"
        if not self._password_file.exists():
            self._password_file.touch(mode=0o600)
            self._password_file.write_text(secrets.token_hex(16))
        self.url = f"postgresql://actistream:{self._password_file.read_text()}@{host}:{self.port}/postgres"

    def start(self) -> None:
        account: dict[str, Any] = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, self._password_file):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        data = self.folder / "data"
        if not data.exists():
            access = ["-U", "actistream", "-A", "scram-sha-256", f"--pwfile={self._password_file}"]
            command = [str(self._programs / "initdb"), "-D", str(data), *access, "-E", "UTF8", "--no-locale"]
            created = subprocess.run(
                [*command, "--no-sync"], capture_output=True, text=True, cwd="/", **account
            )
            if created.returncode:
                raise RuntimeError(f"initdb failed: {created.stderr.strip()}")
            if self._host != "127.0.0.1":
                with (data / "pg_hba.conf").open("a") as rules:
                    rules.write("host all all samenet scram-sha-256\n")
        address = ["-h", self._host, "-p", str(self.port), "-k", ""]
        command = [str(self._programs / "postgres"), "-D", str(data), *address]
        self._launch(command, lambda: answers(self.url), **account)


def answers(url: str) -> bool:
    try:
        psycopg.connect(url, connect_timeout=5).close()
    except psycopg.OperationalError:
        return False
    return True


@contextmanager
def fresh_database(server_url: str) -> Iterator[str]:
    """The URL of an empty database on that server, dropped afterwards."""
    name = f"actistream_{uuid.uuid4().hex[:12]}"
    server = make_url(server_url).set(drivername="postgresql")

    def execute(statement: str) -> None:
        with psycopg.connect(server.render_as_string(hide_password=False), autocommit=True) as connection:
            connection.execute(statement)

    execute(f"CREATE DATABASE {name}")
    try:
        yield server.set(database=name).render_as_string(hide_password=False)
    finally:
        execute(f"DROP DATABASE {name} WITH (FORCE)")
