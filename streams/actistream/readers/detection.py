"""Which reader a file needs, told from its content."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import cast

from actistream.errors import UserError
from actistream.readers import formats
from actistream.readers.machinery.signatures import (
    Binary,
    Bundle,
    Export,
    Part,
    PartFinder,
    Reader,
    Syntax,
    Text,
)
from actistream.readers.machinery.sources import NothingToRead, Source
from actistream.readers.machinery.text import head_text
from actistream.readers.options import ReadOptions

_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"
# What a folder of exports may hold besides, and is never part of one.
_WHOLE_IN_ITSELF = (".zip", ".fit", ".gt3x", ".agd", ".cwa", ".db", ".xlsx", ".parquet")
_EXPORT_HEAD = 1 << 15
_UNKNOWN = "it is in no format that actistream reads"
_UNKNOWN_TEXT: dict[Syntax, str] = {
    "json": "it is JSON, but not from Fitbit, Google Fit or Open mHealth, and not actistream's records",
    "xml": "it is XML or HTML, but not an Apple Health export",
}


def find_reader(source: Source, options: ReadOptions) -> Reader:
    return reader_of(find_format(source, options))


def reader_of(signature: Binary | Text | Export) -> Reader:
    return cast(Reader, _load(signature.function))


def find_format(source: Source, options: ReadOptions) -> Binary | Text | Export:
    for signature in formats.FORMATS:
        if isinstance(signature, Binary) and re.match(signature.pattern, source.head, re.DOTALL):
            return signature
    text = _readable_head(source, options)
    syntax = _syntax_of(text)
    if syntax == "xml" and "<!ENTITY" in text:
        raise UserError("it is XML that defines entities, which can expand past any limit, so it is refused")
    may_be_export = syntax != "plain" or not is_told_as_table(options)
    start = f"{text if syntax == 'xml' else text[:_EXPORT_HEAD]}\0{source.base_name}"
    for signature in formats.FORMATS:
        if isinstance(signature, Text) and signature.syntax == syntax and re.search(signature.pattern, text):
            return signature
        if isinstance(signature, Export) and may_be_export and re.search(signature.head, start):
            return signature
    raise NothingToRead(_UNKNOWN_TEXT.get(syntax, _UNKNOWN))


def is_told_as_table(options: ReadOptions) -> bool:
    """Whoever describes a table's rows wants it read as they say, even if it came out of an export."""
    return bool(options.where or options.epoch_s or set(options.columns or ()) - {"steps"})


def find_exports(files: list[Source]) -> dict[Source, Export]:
    """Those of the files that belong to an account export by their names alone."""
    paths = {file: "/" + file.name.replace("\\", "/").lower().removesuffix(".gz") for file in files}
    paths = {file: path for file, path in paths.items() if not path.endswith(_WHOLE_IN_ITSELF)}
    found: dict[Source, Export] = {}
    present = []
    for export in (signature for signature in formats.FORMATS if isinstance(signature, Export)):
        if own := [file for file, path in paths.items() if re.search(export.pattern, path)]:
            found = dict.fromkeys(own, export) | found
            present.append(export)
    for export in present:
        found = {file: export for file, path in paths.items() if re.search(export.beside, path)} | found
    return found


def find_parts(siblings: list[Source], below: Mapping[str, Source] | None = None) -> list[Part]:
    """If the files of one folder, or of one zip, together make up a recording: those that hold its data.

    `below` has the files of the folders within it, by names such as `meta/time.csv`.
    """
    named = {member.base_name: member for member in siblings}
    for signature in formats.FORMATS:
        if isinstance(signature, Bundle) and any(re.fullmatch(signature.pattern, name) for name in named):
            finder = cast(PartFinder, _load(signature.function))
            if parts := finder({**named, **(below or {})}):
                return parts
    return []


def is_workbook(members: list[Source]) -> bool:
    return any(member.name.endswith(("/xl/workbook.xml", "/xl/worksheets/sheet1.xml")) for member in members)


def _readable_head(source: Source, options: ReadOptions) -> str:
    if source.head.startswith(_OLD_OFFICE_FILE):
        raise NothingToRead("it is an old or password-protected Office file; save it as .xlsx or CSV")
    text = head_text(source, options.encoding).strip()
    if not text:
        raise NothingToRead("it is empty")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:1000])) > 2:
        raise NothingToRead(_UNKNOWN)
    return text


def _syntax_of(text: str) -> Syntax:
    if re.match(r"<[?!A-Za-z]", text):
        return "xml"
    if re.match(r'(?:(?://|#|```)[^\r\n]*+\s*+)*+(?:\{\s*["}]|\[\s*[][{"\d])', text):
        return "json"
    return "plain"


def _load(function: str) -> object:
    module, _, name = function.rpartition(".")
    return getattr(import_module(f"{formats.__name__}.{module}"), name)
