"""The running service, as the routes see it."""

import threading
from collections.abc import Sequence

import msgspec

from actistream import metrics
from actistream.access.audit import AuditLog
from actistream.access.lookups import KeyLookups
from actistream.access.settings import OidcSettings
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import Clock
from actistream.connectors.connector import Host
from actistream.connectors.sources import Connectors
from actistream.delivery.feed import FeedWatcher
from actistream.delivery.settings import DeliverySettings
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_record
from actistream.records import Record
from actistream.runners.ingest import Ingest, Reasons
from actistream.settings import load
from actistream.store.database import Database
from actistream.store.rejections import Rejection
from actistream.web.openid import Provider
from actistream.web.refusals import SOURCE, keep_refusals
from actistream.web.settings import WebSettings
from actistream.web.status import Status, StatusMonitor
from actistream.web.throttle import Allowance, RateLimiter


class Service:
    """What the routes work with. `actistream.app.service.open_service` makes one."""

    def __init__(
        self,
        database: Database,
        ingest: Ingest,
        mode: str,
        behaviour_settings: BehaviourSettings,
        settings: WebSettings,
        clock: Clock,
    ) -> None:
        self.database = database
        self.ingest = ingest
        self.mode = mode
        self.behaviour_settings = behaviour_settings
        self.settings = settings
        self.clock = clock
        self.limits = load(RecordLimits)
        self.delivery_settings = load(DeliverySettings)
        oidc = load(OidcSettings)
        self.openid_provider = Provider(oidc, settings.public_url) if oidc.oidc_issuer else None
        self.stopping = threading.Event()
        self.audit_log = AuditLog(database, clock)
        self.key_lookups = KeyLookups(database)
        self.monitor = StatusMonitor(database, ingest, clock)
        self.feed = FeedWatcher(database)
        self.rate_limiter = RateLimiter(settings.max_requests_per_s)
        self.buffers = Allowance(settings.max_buffered_bytes, "the service is behind")
        self.event_streams = Allowance(settings.max_event_streams, "too many event streams are open")
        host = Host(database, self.take, clock, settings.public_url, behaviour_settings.timezone)
        self.connectors = Connectors(host)

    @property
    def status(self) -> Status:
        return self.monitor.status

    def take(self, records: Sequence[Record]) -> Reasons:
        """Check and ingest records from within the process. Returns once they are durable."""
        reasons: Reasons = {}
        for position, record in enumerate(records):
            try:
                check_record(record, self.limits, self.clock())
            except RecordError as error:
                reasons[position] = str(error)
        positions = [position for position in range(len(records)) if position not in reasons]
        if positions:
            refused = self.ingest.submit([records[position] for position in positions]).result()
            reasons.update((positions[index], reason) for index, reason in refused.items())
        self.monitor.count_accepted(len(records) - len(reasons))
        self.refuse(
            [
                Rejection(SOURCE, records[position].subject, reason, msgspec.json.encode(records[position]))
                for position, reason in reasons.items()
            ]
        )
        return reasons

    def refuse(self, rejections: Sequence[Rejection]) -> None:
        if rejections:
            metrics.REJECTED.labels(SOURCE).inc(len(rejections))
            with self.database.write() as connection:
                keep_refusals(connection, rejections, self.settings, self.clock())
