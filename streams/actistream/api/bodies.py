"""Request bodies within the limits, and cut into records. The bytes decide the format, not the headers."""

import asyncio
import codecs
import re
import zlib
from collections.abc import Callable
from functools import cache
from itertools import islice
from types import GenericAlias
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from litestar.exceptions.http_exceptions import HTTPException, RequestEntityTooLarge

from actistream.errors import UserError
from actistream.reasons import reason_for
from actistream.web.context import WebRequest, service_of

Payload = bytes | msgspec.Raw
Value = TypeVar("Value")

_ENCODINGS = ("", "identity", "gzip", "x-gzip", "deflate")
_INFLATED_STEP = 2**20
_COUNTED_FIRST_BYTES = 2**20
_LINE = re.compile(rb"\S[^\r\n]*")
_LINE_OF_ONE_OBJECT = re.compile(rb"(?:\A|[\r\n])\{[^\r\n]*\}[ \t]*(?:[\r\n]|\Z)")
# As jq prints them.
_BETWEEN_INDENTED_OBJECTS = re.compile(rb"(?<=\n\})\s*(?=\{)")
_JSON_VALUE = msgspec.json.Decoder(msgspec.Raw)
_JSON_ARRAY = msgspec.json.Decoder(list[msgspec.Raw])


async def read_body(request: WebRequest, reserve: Callable[[int], None]) -> bytes:
    """The body, decompressed. `reserve` is told of each part before it is kept."""
    settings = service_of(request).settings
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in _ENCODINGS:
        raise HTTPException(status_code=415, detail="`Content-Encoding` must be gzip, deflate or absent")
    body = bytearray()

    def check_size(size: int) -> None:
        if size > settings.max_body_bytes:
            raise RequestEntityTooLarge(
                f"the body is over {settings.max_body_bytes:,} bytes, as sent or decompressed; split it"
            )

    def keep(part: bytes) -> None:
        check_size(len(body) + len(part))
        reserve(len(part))
        body.extend(part)

    check_size(request.content_length or 0)
    try:
        async with asyncio.timeout(settings.body_timeout_s):
            async for part in request.stream():
                keep(part)
    except TimeoutError:
        raise HTTPException(
            status_code=408, detail=f"the body took over {settings.body_timeout_s:g} s"
        ) from None

    if body.startswith(b"\x1f\x8b") or (encoding == "deflate" and body.startswith(b"\x78")):
        compressed = bytes(body)
        body.clear()
        await _inflate(compressed, keep)
    return bytes(body)


async def _inflate(compressed: bytes, keep: Callable[[bytes], None]) -> None:
    """In steps, so that a bomb stops at the limit and other requests go on. gzip files may be joined."""
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
    try:
        for first in range(0, len(compressed), 2**14):
            pending = compressed[first : first + 2**14]
            while pending:
                if inflater.eof:
                    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
                keep(inflater.decompress(pending, _INFLATED_STEP))
                pending = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            await asyncio.sleep(0)
        keep(inflater.flush())
    except zlib.error:
        raise UserError("the compressed body is damaged") from None
    if not inflater.eof:
        raise UserError("the compressed body is cut short")


def split_records(body: bytes, max_records: int) -> list[Payload]:
    """One record, an array or JSON Lines, each record left undecoded so that a bad one fails alone.

    >>> split_records(b'{"a": 1}\\r\\n\\r\\n{"a": oops}', max_records=10)
    [b'{"a": 1}', b'{"a": oops}']
    """
    try:
        payloads = _split(_as_utf8(body), max_records)
    except RecursionError:
        raise UserError("the body is nested too deeply") from None
    except msgspec.ValidationError:
        payloads = None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise UserError(f"the body is not JSON, JSON Lines or MessagePack: {error}") from None
    if payloads is None or len(payloads) > max_records:
        raise RequestEntityTooLarge(f"the body has more than {max_records:,} records; split it")
    return payloads


def _as_utf8(body: bytes) -> bytes:
    # Windows PowerShell writes UTF-16.
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return body.decode("utf-16").encode()
    return body.removeprefix(codecs.BOM_UTF8)


def _split(body: bytes, max_records: int) -> list[Payload] | None:
    if body and (0x90 <= body[0] <= 0x9F or body[0] in (0xDC, 0xDD)):
        return list(_messagepack_array(max_records).decode(body))
    if body and body[0] >= 0x80:
        return [body]
    body = body.strip()
    if not body:
        raise UserError("the body is empty")
    if body.startswith(b"["):
        if len(body) > _COUNTED_FIRST_BYTES and _is_longer(body, max_records):
            return None
        return list(_JSON_ARRAY.decode(body))
    try:
        return [_JSON_VALUE.decode(body)]
    except msgspec.DecodeError:
        if body.startswith((b"{\n", b"{\r\n")) and _BETWEEN_INDENTED_OBJECTS.search(body):
            return list(_BETWEEN_INDENTED_OBJECTS.split(body, max_records))
        if not _LINE_OF_ONE_OBJECT.search(body):
            raise
    return [line.group() for line in islice(_LINE.finditer(body), max_records + 1)]


def _is_longer(json_array: bytes, length: int) -> bool:
    """Stops at that length, where decoding millions of tiny items first would exhaust memory."""
    try:
        _json_array_with_trap(length).decode(json_array)
    except msgspec.ValidationError as error:
        return f"$[{length}]" in str(error)
    return True


@cache
def _json_array_with_trap(length: int) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(GenericAlias(tuple, (*[msgspec.Raw] * length, Literal["beyond the limit"])))


@cache
def _messagepack_array(max_length: int) -> msgspec.msgpack.Decoder[list[msgspec.Raw]]:
    return msgspec.msgpack.Decoder(Annotated[list[msgspec.Raw], msgspec.Meta(max_length=max_length)])


def decode_json(body: bytes, kind: type[Value]) -> Value:
    """A small JSON body. The error names the field."""
    try:
        return msgspec.json.decode(_as_utf8(body), type=kind)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise UserError(reason_for(error, "the body") if body.strip() else "the body is empty") from None
