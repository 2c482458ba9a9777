"""Node packages that tests run as outside servers. Each set is installed once, into the user's cache."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest


def node_modules(*packages):
    """A folder whose `node_modules` holds the packages, each given as `name@version`.

    A script finds them when it is run from there: `node --input-type=module --eval SOURCE`.
    """
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("needs Node and npm on PATH: apt-get install nodejs npm")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "actistream" / "node" / hashlib.sha256(" ".join(packages).encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "installed").exists():
            options = [
                "--prefix",
                str(folder),
                "--no-package-lock",
                "--ignore-scripts",
                "--no-audit",
                "--no-fund",
            ]
            result = subprocess.run(["npm", "install", *options, *packages], capture_output=True, text=True)
            assert result.returncode == 0, result.stderr
            (folder / "installed").touch()
    return folder
