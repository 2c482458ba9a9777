"""The metrics that only a worker has."""

from prometheus_client import Counter, Gauge

RECOVERY = Gauge(
    "actistream_recovery_seconds", "How long a stage has been rebalancing or recovering", ["stage"]
)
REWINDS = Counter("actistream_rewinds", "Times that a stage went back for messages Faust skipped", ["stage"])
RESTARTS = Counter(
    "actistream_stage_restarts", "Times that a stage's Faust app crashed or stalled", ["stage"]
)
BACKLOGS = Gauge("actistream_backlogs", "Subjects whose backlog takes turns with live data", ["stage"])
OVERSIZE = Counter("actistream_oversize", "Messages left out because their topic is too small", ["topic"])
REPLAYED = Counter("actistream_replayed", "Records read again to bring signal state up from its checkpoint")
