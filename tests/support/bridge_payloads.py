"""Minutes of steps, written as each bridge and Open Wearables would send them."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from uuid import uuid4

from svix.webhooks import Webhook

MINUTE = timedelta(minutes=1)
HUB_SECRET = "whsec_" + "c2VjcmV0" * 4
HUB_KEY = "key-of-the-stand-in"
HUB_USER = "0b0e7c5e-3a1d-4c55-9f0e-6d2f1a7c9b11"
BY_MINUTE = {"automation-aggregation": "Minutes", "automation-period": "Default"}


def apple_time(time, twelve_hours=False):
    if twelve_hours:
        return f"{time:%Y-%m-%d} {time.hour % 12 or 12}:{time:%M:%S}\u202f{'AP'[time.hour // 12]}M {time:%z}"
    return f"{time:%Y-%m-%d %H:%M:%S %z}"


def apple(steps=(), pulses=(), source="Apple Watch", zone=UTC, twelve_hours=False, sleep=()):
    def point(time, **values):
        return {"date": apple_time(time.astimezone(zone), twelve_hours), "source": source, **values}

    series = {
        ("step_count", "count"): [point(time, qty=count) for time, count in steps if count],
        ("heart_rate", "count/min"): [point(time, Min=bpm, Avg=bpm, Max=bpm) for time, bpm in pulses],
        ("sleep_analysis", "hr"): list(sleep),
    }
    metrics = [{"name": name, "units": units, "data": data} for (name, units), data in series.items()]
    return {"data": {"metrics": metrics}}


def utc(time):
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def android(steps=(), pulses=(), origin="com.fitbit.FitbitMobile", sent=None, **more):
    """A row of `steps` is its start, its count and, unless it lasts a minute, its end."""
    metadata = {"metadata": {"data_origin": origin}} if origin else {}
    arrays = {
        "steps": [
            {"count": count, "start_time": utc(start), "end_time": utc(end[0] if end else start + MINUTE)}
            | metadata
            for start, count, *end in steps
            if count
        ],
        "heart_rate": [{"bpm": bpm, "time": utc(time)} for time, bpm in pulses],
    }
    head = {"timestamp": utc(sent or datetime.now(UTC)), "app_version": "1.9.0"}
    return head | {name: rows for name, rows in arrays.items() if rows} | more


def hub_samples(rows, kind="steps", provider="suunto", device="Race", zone=UTC, daily=None):
    return [
        {
            "timestamp": utc(time),
            "zone_offset": time.astimezone(zone).isoformat()[-6:],
            "type": kind,
            "value": value,
            "unit": "count" if kind == "steps" else "bpm",
            "source": {"provider": provider, "device": device},
            "is_daily_total": daily,
        }
        for time, value in rows
    ]


def hub_event(samples, user=HUB_USER):
    kind = samples[0]["type"]
    return {"type": f"{kind}.created", "data": {"user_id": user, "series_type": kind, "samples": samples}}


def signed(event, secret=HUB_SECRET, age=timedelta()):
    """The options of a request, signed by Svix's own package."""
    body = event if isinstance(event, str) else json.dumps(event)
    message, time = f"msg_{uuid4().hex}", datetime.now(UTC) - age
    signature = Webhook(secret).sign(message, time, body)
    headers = {"svix-id": message, "svix-timestamp": str(int(time.timestamp())), "svix-signature": signature}
    return {"content": body, "headers": headers}


class _HubHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, page = self.server.answer(urlsplit(self.path), self.headers)
        body = json.dumps(page).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class _Hub(ThreadingHTTPServer):
    """Serves `samples` and `nights` for one user, after answering with each status in `failures`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _HubHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.samples, self.nights, self.failures = [], [], []

    def answer(self, address, headers):
        query = parse_qs(address.query)
        if headers["X-Open-Wearables-API-Key"] != HUB_KEY:
            return 401, {}
        if self.failures:
            return self.failures.pop(0), {}
        if address.path == f"/api/v1/users/{HUB_USER}/timeseries":
            rows, field, edges = (
                [row for row in self.samples if row["type"] in query["types"]],
                "timestamp",
                "time",
            )
        elif address.path == f"/api/v1/users/{HUB_USER}/events/sleep":
            rows, field, edges = self.nights, "start_time", "date"
        else:
            return 404, {}
        start, end = (datetime.fromisoformat(query[f"{edge}_{edges}"][0]) for edge in ("start", "end"))
        rows = [row for row in rows if start <= datetime.fromisoformat(row[field]) < end]
        first, limit = int(query.get("cursor", [0])[0]), int(query["limit"][0])
        if limit > 100:
            return 422, {}
        cursor = str(first + limit) if first + limit < len(rows) else None
        return 200, {"data": rows[first : first + limit], "pagination": {"next_cursor": cursor}}


@contextmanager
def running_hub():
    with _Hub() as hub:
        threading.Thread(target=hub.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield hub
        finally:
            hub.shutdown()
