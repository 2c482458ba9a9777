"""A name that the worker's signal stage had."""

from aiokafka import ConsumerRecord

from actistream.records import Record

Item = tuple[ConsumerRecord, Record | None]
