"""Other people's FHIR software, fetched on first use: Medplum's server and HAPI's validator."""

import json
import subprocess
from pathlib import Path

from support.node import node_modules

HERE = Path(__file__).parent


def ask_medplum(*requests, atomic):
    """The answers of a new server to requests, each a method, a URL and a body.

    Only with `atomic` is a transaction all or nothing, and then it may have 8 conditional entries at most.
    """
    given = json.dumps({"requests": requests, "config": {"transactions": atomic}})
    folder = node_modules(*(f"@medplum/{name}@4.5.2" for name in ("core", "definitions", "fhir-router")))
    command = ["node", "--input-type=module", "--eval", (HERE / "server.js").read_text()]
    result = subprocess.run(command, cwd=folder, input=given, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)
