"""Days as Open mHealth data points."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO

from actistream.export.documents import Document, bounds_of, if_shown, stable_id, write_array
from actistream.results.day import Day


def write_open_mhealth(days: Iterable[Day], created: datetime, target: IO[bytes]) -> None:
    write_array((_point(day, schema, body, created) for day in days for schema, body in _bodies(day)), target)


def _bodies(day: Day) -> Iterator[tuple[str, Document]]:
    has_light = day.mvpa.minutes is not None and "light" in day.eva.minutes
    activity = {
        name: {"value": value, "unit": unit}
        for name, value, unit in (
            ("base_movement_quantity", day.steps, "steps"),
            ("duration_moderate_activity", day.mvpa.moderate, "min"),
            ("duration_vigorous_activity", day.mvpa.vigorous, "min"),
            ("duration_light_activity", sum(day.eva.minutes["light"]) if has_light else None, "min"),
        )
        if if_shown(day, value) is not None
    }
    if activity:
        yield "ieee:physical-activity:1.0", {"activity_name": "Total daily physical activity", **activity}
    if day.heart.resting_bpm is not None:
        heart_rate = {"value": day.heart.resting_bpm, "unit": "beats/min"}
        yield (
            "omh:heart-rate:2.0",
            {"heart_rate": heart_rate, "temporal_relationship_to_physical_activity": "at rest"},
        )


def _point(day: Day, schema: str, body: Document, created: datetime) -> Document:
    start, end = bounds_of(day)
    interval = {"start_date_time": start.isoformat(), "end_date_time": end.isoformat()}
    point_id = stable_id(day.subject, day.date, schema)
    return {
        # IEEE 1752 and Open mHealth name the same things differently, and each allows the other's fields.
        "header": {
            "uuid": point_id,
            "source_creation_date_time": created,
            "modality": "sensed",
            "id": point_id,
            "creation_date_time": created,
            "schema_id": dict(zip(("namespace", "name", "version"), schema.split(":"), strict=True)),
            "acquisition_provenance": {"source_name": "actistream", "modality": "sensed"},
            "user_id": day.subject,
        },
        "body": {**body, "effective_time_frame": {"time_interval": interval}},
    }
