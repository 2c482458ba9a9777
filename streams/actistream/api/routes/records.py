"""Taking records."""

import asyncio
import codecs
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import msgspec
from anyio import to_thread
from litestar import MediaType, Response, Router, post
from litestar.exceptions import PermissionDeniedException
from litestar.openapi import ResponseSpec
from litestar.params import FromQuery, QueryParameter

from actimodels.placement import Placement
from actistream.api.bodies import Payload, read_body, split_records
from actistream.api.routes.parameters import SubjectFilter
from actistream.errors import RecordError, UserError
from actistream.intake import check_record, decode_record
from actistream.readers.formats.sensor_logger import records_from_push
from actistream.receipt import Receipt, Refusal
from actistream.records import Record
from actistream.store.rejections import Rejection
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.guard import chosen_subject, require_for
from actistream.web.refusals import SOURCE

# Up to this size, checking takes less time than handing the work to a thread.
_CHECKED_INLINE_BYTES = 32_768
# Sensor Logger shows the text of an answer with this status on the phone.
_SHOWN_ON_PHONE = 499


class _Sorted(NamedTuple):
    """The records of a request by position: those that passed their checks, and the rest."""

    payloads: Sequence[Payload]
    good: dict[int, Record]
    refused: dict[int, Rejection]


class _Addressed(msgspec.Struct):
    subject: str | None = None


@post(
    "/records",
    access="ingest",
    status_code=202,
    request_max_body_size=None,
    takes=Record | list[Record],
    responses={422: ResponseSpec(Receipt, generate_examples=False, description="Some records were refused")},
)
async def send_records(request: WebRequest) -> Response[Receipt]:
    """One record, an array or JSON Lines; JSON or MessagePack; plain or gzip."""
    limit = service_of(request).settings.max_records_per_request
    receipt = await _take(request, lambda body: split_records(body, limit))
    return Response(receipt, status_code=422 if receipt.rejected else 202)


@post(
    "/sensor-logger",
    access="ingest",
    key_in_url=True,
    status_code=200,
    request_max_body_size=None,
    takes=dict,
    text_answers={200: "Taken", _SHOWN_ON_PHONE: "What the phone's user should change"},
)
async def push_from_sensor_logger(
    request: WebRequest,
    subject: SubjectFilter = None,
    placement: FromQuery[Placement | None] = None,
    device: FromQuery[str | None] = None,
    key: Annotated[str | None, QueryParameter(description="An ingest key, in place of the header.")] = None,
) -> Response[str]:
    """The HTTP push of the Sensor Logger app. The subject is the key's, or else must be named."""
    named = chosen_subject(principal_of(request), subject)

    def convert(body: bytes) -> list[Payload]:
        if named is None:
            raise UserError("add `&subject=ID` to the address, or use a key that is bound to a subject")
        return [
            msgspec.msgpack.encode(record) for record in records_from_push(body, named, placement, device)
        ]

    try:
        receipt = await _take(request, convert)
    except UserError as error:
        return Response(str(error), status_code=_SHOWN_ON_PHONE, media_type=MediaType.TEXT)
    if receipt.rejected:
        return Response(receipt.rejected[0].reason, status_code=_SHOWN_ON_PHONE, media_type=MediaType.TEXT)
    return Response("ok", media_type=MediaType.TEXT)


async def _take(request: WebRequest, split: Callable[[bytes], list[Payload]]) -> Receipt:
    service = service_of(request)
    with service.buffers.share() as reserve:
        body = await read_body(request, reserve)
        if len(body) <= _CHECKED_INLINE_BYTES:
            payloads, good, refused = _sort(request, split(body))
        else:
            payloads, good, refused = await to_thread.run_sync(lambda: _sort(request, split(body)))

        if principal_of(request).panels is not None:
            named = {each.subject for each in (*good.values(), *refused.values()) if each.subject is not None}
            await to_thread.run_sync(_require_in_panels, request, named)

        if good:
            positions = list(good)
            reasons = await asyncio.wrap_future(service.ingest.submit(list(good.values())))
            for index, reason in reasons.items():
                position = positions[index]
                refused[position] = Rejection(
                    SOURCE, good.pop(position).subject, reason, bytes(payloads[position])
                )
        if refused:
            await to_thread.run_sync(service.refuse, list(refused.values()))

    service.monitor.count_accepted(len(good))
    for subject in {record.subject for record in good.values()}:
        service.audit_log.record_sending(principal_of(request), subject)
    return Receipt(len(good), [Refusal(position, refused[position].reason) for position in sorted(refused)])


def _sort(request: WebRequest, payloads: list[Payload]) -> _Sorted:
    service, principal = service_of(request), principal_of(request)
    now_s = service.clock()
    result = _Sorted(payloads, {}, {})
    for position, payload in enumerate(payloads):
        try:
            record = decode_record(payload)
            check_record(record, service.limits, now_s)
        except RecordError as error:
            subject = _subject_named_in(payload) or principal.subject
            result.refused[position] = Rejection(SOURCE, subject, str(error), bytes(payload))
        else:
            subject = record.subject
            result.good[position] = record
        # Not even kept as a refusal, since an operator's resend would then let it in.
        if subject is not None and principal.subject not in (None, subject):
            raise PermissionDeniedException(f"record {position} is not of this key's subject; none was taken")
    return result


def _require_in_panels(request: WebRequest, subjects: set[str]) -> None:
    """For a member of staff. One subject beyond their panels refuses the whole request."""
    for subject in subjects:
        chosen_subject(principal_of(request), subject)
        require_for(request, "ingest", subject)


def _subject_named_in(payload: Payload) -> str | None:
    """So that erasing a subject also finds their refused records."""
    data = bytes(payload).removeprefix(codecs.BOM_UTF8)
    decode = msgspec.msgpack.decode if data[:1] >= b"\x80" else msgspec.json.decode
    try:
        return decode(data, type=_Addressed).subject
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


router = Router("/", route_handlers=[send_records, push_from_sensor_logger], tags=["records"])
