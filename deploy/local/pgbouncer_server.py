"""PgBouncer in transaction mode, in front of one database."""

import os
import shutil
from pathlib import Path

from sqlalchemy import make_url

from local.postgres_server import answers
from local.server import NotInstalled, Server


class PgBouncerServer(Server):
    """`url` is `database_url` by way of the pooler, which hands out its server sessions in turn."""

    def __init__(
        self, folder: Path, port: int | None = None, *, database_url: str, pool_size: int = 10
    ) -> None:
        super().__init__(folder, port)
        if not (program := shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")):
            raise NotInstalled("PgBouncer is needed: apt-get install pgbouncer")
        self._program, self._pool_size = program, pool_size
        self._behind = make_url(database_url).set(drivername="postgresql")
        self.url = self._behind.set(host="127.0.0.1", port=self.port).render_as_string(hide_password=False)

    def start(self) -> None:
        behind = self._behind
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        users, settings = self.folder / "users.txt", self.folder / "pgbouncer.ini"
        users.write_text(f'"{behind.username}" "{behind.password or ""}"\n')
        lines = [
            "[databases]",
            f"{behind.database} = host={behind.host} port={behind.port or 5432}",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = scram-sha-256",
            f"auth_file = {users}",
            "pool_mode = transaction",
            f"default_pool_size = {self._pool_size}",
            "server_round_robin = 1",
            "server_login_retry = 1",
        ]
        settings.write_text("\n".join(lines) + "\n")
        account = []
        # It refuses to run as root.
        if os.geteuid() == 0:
            account = ["-u", "nobody"]
            shutil.chown(self.folder, "nobody")
        self._launch([self._program, *account, str(settings)], lambda: answers(self.url))
