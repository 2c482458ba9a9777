"""The server. Leaving it fails the test if a request or an answer broke the API's description."""

import json
import math
import re
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from support.google_health import discovery
from support.google_health.accounts import SCOPE_OF, minute_in
from support.google_health.authority import CLIENT_ID, CLIENT_SECRET, Authority, Refusal
from support.google_health.signing import Signer

NOTIFICATION_SECRET = "n" * 32
NOTIFICATIONS = "/v1/connect/google-health"
USER_LIMIT = 150
_SLEEP_FILTER = re.compile(r'sleep\.interval\.end_time >= "(.+)" AND sleep\.interval\.end_time < "(.+)"')


def refusal(status, reason=None, headers=None):
    details = [{"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": reason}] if reason else []
    return Refusal(status, {"error": {"code": status, "message": "No.", "details": details}}, headers)


class StandIn:
    """With `page_size`, pages are that short, and an empty one comes first. `delay_s` is added to answers."""

    def __init__(self):
        self.authority, self.signer = Authority(), Signer()
        self.page_size = None
        self.delay_s = 0
        self.takes_sleep_filter = True
        self.violations = []
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        assert not self.violations, self.violations

    @property
    def variables(self):
        return {
            "ACTISTREAM_GOOGLE_STAND_IN": self.url,
            "ACTISTREAM_GOOGLE_CLIENT_ID": CLIENT_ID,
            "ACTISTREAM_GOOGLE_CLIENT_SECRET": CLIENT_SECRET,
            "ACTISTREAM_GOOGLE_NOTIFICATION_SECRET": NOTIFICATION_SECRET,
            "ACTISTREAM_TOKEN_KEYS": "k" * 32,
        }

    def notify(self, client, notification):
        body = notification if isinstance(notification, bytes) else json.dumps(notification).encode()
        headers = {
            "Authorization": f"Bearer {NOTIFICATION_SECRET}",
            "GOOGLE-HEALTH-API-SIGNATURE": self.signer.sign(body),
        }
        return client.post(NOTIFICATIONS, content=body, headers=headers)

    def answer(self, verb, path, query, body, authorization):
        time.sleep(self.delay_s)
        match verb, path:
            case "GET", "/o/oauth2/v2/auth":
                return self.authority.consent_page(query)
            case "POST", "/token":
                return self.authority.token(dict(parse_qsl(body.decode())))
            case "POST", "/revoke":
                return self.authority.revoke(dict(parse_qsl(body.decode())))
            case "GET", "/googlehealthapi/webhooks/webhooks_public_keyset.json":
                return self.signer.keyset()
            case "GET", "/favicon.ico":
                raise Refusal(404, "")
        method, request = discovery.find_method(verb, path), json.loads(body) if body else None
        discovery.check_request(method, query, request)
        account = self.authority.access_tokens.get(authorization.removeprefix("Bearer "))
        if account is None:
            raise refusal(401)
        name = path.removeprefix("/v4/users/me/")
        account.requests.append((time.time(), name, request or query))
        self._admit(account, method)
        fault = account.faults.pop(0) if account.faults else None
        if fault := fault() if callable(fault) else fault:
            if isinstance(fault, int):
                raise refusal(fault, headers={"Retry-After": "1"} if fault == 429 else None)
            return {"empty": {}, "garbled": '{"rollupDataPoints": [{"start'}[fault]
        answer = self._read(account, name, request or query)
        discovery.check_answer(method, answer)
        return answer

    def _admit(self, account, method):
        recent = account.requests[-USER_LIMIT - 1 :]
        assert len(recent) <= USER_LIMIT or recent[-1][0] - recent[0][0] >= 60, "over a user's rate limit"
        if not account.is_linked:
            raise refusal(400, "ACCOUNT_NOT_LINKED")
        _require(account, *method["scopes"])

    def _read(self, account, name, request):
        if name == "identity":
            return {"name": "users/me/identity", "healthUserId": account.id}
        if name == "settings":
            return {"name": "users/me/settings", "timeZone": account.zone}
        if name == "pairedDevices":
            return self._page(request, "pairedDevices", account.devices(), 5, 100)
        kind = name.split("/")[1]
        _require(account, SCOPE_OF[kind])
        if kind == "sleep":
            ending = (-math.inf, math.inf)
            if "dataSourceFamily" in request or ("filter" in request and not self.takes_sleep_filter):
                raise refusal(400)
            if "filter" in request:
                ending = map(minute_in, _SLEEP_FILTER.fullmatch(request["filter"]).groups())
            return self._page(request, "dataPoints", account.sleep_points(*ending), 25, 25)
        assert name.endswith(":rollUp")
        assert request["windowSize"] == "60s"
        assert request["dataSourceFamily"] == "users/me/dataSourceFamilies/google-wearables"
        start, stop = (int(minute_in(request["range"][end])) for end in ("startTime", "endTime"))
        assert 0 < stop - start <= (14 if kind == "heart-rate" else 90) * 1440
        page = self._page(request, "rollupDataPoints", account.minutes_with(kind, start, stop), 1440, 10_000)
        if "rollupDataPoints" in page:
            page["rollupDataPoints"] = account.windows(kind, page["rollupDataPoints"])
        return page

    def _page(self, request, name, items, default_size, largest_size):
        rest = json.dumps({key: value for key, value in request.items() if key != "pageToken"})
        if "pageToken" not in request and self.page_size:
            return {"nextPageToken": f"0 {rest}"}
        offset, asked = request.get("pageToken", f"0 {rest}").split(" ", 1)
        assert asked == rest, "a page's request must be the first one's"
        size = min(int(request.get("pageSize", default_size)), largest_size, self.page_size or math.inf)
        stop = int(offset) + size
        page = {name: items[int(offset) : stop]} if items[int(offset) : stop] else {}
        return page | ({"nextPageToken": f"{stop} {rest}"} if stop < len(items) else {})


def _require(account, *scopes):
    if not account.scopes.intersection(scopes):
        raise refusal(403, "ACCESS_TOKEN_SCOPE_INSUFFICIENT")


class _Server(ThreadingHTTPServer):
    request_queue_size = 256


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        # The service may have been killed.
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        stand_in, url = self.server.stand_in, urlsplit(self.path)
        body = self.rfile.read(length := int(self.headers.get("content-length", 0)))
        if len(body) < length:
            return
        status, headers = 200, {}
        try:
            authorization = self.headers.get("authorization", "")
            answer = stand_in.answer(self.command, url.path, dict(parse_qsl(url.query)), body, authorization)
        except Refusal as refused:
            status, answer, headers = refused.status, refused.body, refused.headers
        except Exception as error:
            stand_in.violations.append(f"{self.command} {url.path}: {error!r}"[:500])
            status, answer = 400, {}
        content = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        kind = "text/html" if isinstance(answer, str) else "application/json"
        self.send_response(status)
        for name, value in (headers | {"Content-Type": kind, "Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass
