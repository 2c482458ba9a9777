import json
import logging
import os
import subprocess
import sys

import pytest

from actistream.access.keys import new_secret
from actistream.logs import JsonFormatter, SparseLog

SEND_TO_A_CHANNEL = """
import http.server, threading
from actistream.delivery.channels import send
from actistream.logs import configure_logging

class Channel(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["content-length"]))
        print(self.path, flush=True)
        self.send_response_only(200)
        self.end_headers()

configure_logging()
server = http.server.HTTPServer(("127.0.0.1", 0), Channel)
threading.Thread(target=server.handle_request).start()
send(f"json://127.0.0.1:{server.server_port}/the-channels-token", "A title", "A body")
"""


def test_a_flood_leaves_a_line_a_minute_that_counts_the_rest(caplog):
    now_s = 0
    log = SparseLog(logging.getLogger("flooded"), lambda: now_s)
    for now_s in range(121):  # noqa: B007
        log.warning("Refused", 2)
    log.warning("Another thing")
    assert caplog.messages == [
        "Refused (2 since the last such line)",
        "Refused (120 since the last such line)",
        "Refused (120 since the last such line)",
        "Another thing (1 since the last such line)",
    ]


@pytest.mark.parametrize("kind", ["key", "session", "link", "ticket", "patient", "phone"])
def test_every_kind_of_token_is_redacted_and_a_metrics_name_is_not(kind):
    metric = "actistream_patient_messages_total"
    record = logging.makeLogRecord({"msg": f"{metric} ?x={new_secret('acti' + kind)}", "levelname": "INFO"})
    assert json.loads(JsonFormatter().format(record))["message"] == f"{metric} ?x=[redacted]"


def test_the_debug_log_holds_no_channels_address():
    variables = os.environ | {"ACTISTREAM_LOG_LEVEL": "debug", "no_proxy": "127.0.0.1"}
    command = [sys.executable, "-c", SEND_TO_A_CHANNEL]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True, timeout=120)
    assert "the-channels-token" in done.stdout
    assert "the-channels-token" not in done.stderr
