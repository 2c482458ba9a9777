"""The pipeline's Prometheus metrics. No label holds a subject, a key or health data."""

from prometheus_client import Counter, Gauge, Histogram

RECORDS = Counter("actistream_records", "Records taken by the signal stage", ["type"])
SAMPLES = Counter("actistream_samples", "Accelerometer samples taken by the signal stage")
EPOCHS = Counter("actistream_epochs", "Epochs taken by the behaviour stage")
JOURNALED = Counter("actistream_epochs_live", "Epochs that went by the path for ordinary live minutes")
PUT_OFF = Gauge("actistream_put_off", "Epochs and days that a worker has put off until after a burst")
LATE = Counter("actistream_late", "Records or epochs that arrived after newer ones", ["stage"])
REPEATED = Counter("actistream_repeated", "Records or epochs that had been seen before", ["stage"])
REJECTED = Counter("actistream_rejected", "Records or epochs refused", ["source"])
ALERTS = Counter("actistream_alerts", "Alerts raised", ["type"])
WITHHELD = Counter("actistream_alerts_withheld", "Alerts withheld", ["reason"])
LAG = Gauge("actistream_lag_records", "Records or epochs waiting to be processed", ["queue"])
OUTBOX_AGE = Gauge("actistream_outbox_age_seconds", "Age of the oldest result waiting for Kafka")
UP = Gauge("actistream_dependency_up", "Whether the last status query succeeded", ["dependency"])
BATCH_SECONDS = Histogram("actistream_batch_seconds", "Time to process and store one batch", ["stage"])
ALERT_LATENCY = Histogram(
    "actistream_alert_latency_seconds",
    "From the end of the minute that justifies a nudge to the nudge",
    buckets=(1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600),
)
