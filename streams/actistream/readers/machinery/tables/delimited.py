"""CSV and its relatives. Arrow parses each block; only one that it cannot take goes the slow way."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress

import pyarrow as pa
import pyarrow.csv

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import Blocks, Source
from actistream.readers.machinery.tables.cells import find_decimal_mark
from actistream.readers.machinery.tables.layout import SPACES, Layout, find_layout, split_line
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.text import MAX_LINE_BYTES, head_text, line_blocks, utf8_blocks
from actistream.readers.options import DecimalMark

_PARSERS = 2
_BLOCKS_AHEAD = 6
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[+-]\d\d:?\d\d)?")
_CODE_FENCE = re.compile(rb"^```.*", re.MULTILINE)
_NO_ROW = re.compile(rb'^(?:```.*|[,;|\t "]+\r?$)', re.MULTILINE)
_LINE_END = re.compile(rb"\r\n|\r|\n")


def open_table(recording: Recording, layout: Layout | None = None, source: Source | None = None) -> Table:
    options = recording.options
    source = source or recording.source
    if layout is None:
        layout = find_layout(head_text(source, options.encoding), options.columns)
        if not layout.has_header and not options.columns:
            recording.assume(f"its unnamed columns are {', '.join(layout.columns.index)} (--columns)")
    cells = (row[number] for row in layout.sample for number in layout.columns.numeric)
    decimal = options.decimal or find_decimal_mark(cells, layout.separator)
    if decimal is None and layout.separator == ",":
        decimal = "point"
    batches = _Parser(recording, source, layout, decimal).batches
    title = layout.preamble[: layout.title_lines]
    return Table(layout.header, layout.columns, batches, decimal, title=title, sample=layout.sample)


class _Parser:
    def __init__(
        self, recording: Recording, source: Source, layout: Layout, decimal: DecimalMark | None
    ) -> None:
        self._source = source
        self._recording = recording
        self._layout = layout
        self._decimal = decimal
        self._separator = "\t" if layout.separator == SPACES else layout.separator
        self._types = dict.fromkeys(layout.columns.numeric, pa.float64())
        if "time" in layout.columns.index and layout.sample:
            number = layout.columns.index["time"]
            self._types[number] = _time_type([row[number].strip() for row in layout.sample[:200]])

    def batches(self, wanted: Sequence[int], quiet: bool) -> Iterator[Batch]:
        """Blocks are parsed ahead on other threads, while the caller works on earlier ones."""
        ahead: deque[Future[tuple[Batch, int]]] = deque()

        def take() -> Batch:
            batch, overlong = ahead.popleft().result()
            self._recording.skip("rows with too many fields", 0 if quiet else overlong)
            return batch

        with ThreadPoolExecutor(_PARSERS) as pool, closing(self._blocks()) as blocks:
            for block in blocks:
                ahead.append(pool.submit(self._parse, block, wanted))
                if len(ahead) > _BLOCKS_AHEAD:
                    yield take()
            while ahead:
                yield take()

    def _blocks(self) -> Blocks:
        lines_above = len(self._layout.preamble)
        held = b""
        for block in line_blocks(utf8_blocks(self._source, self._recording.options.encoding)):
            while lines_above and block:
                line_end = _LINE_END.search(block)
                block = block[line_end.end() :] if line_end else b""
                lines_above -= 1
            block = held + block
            # A quoted cell may hold line ends, so a block must not end inside one.
            if b'"' in block and block.count(b'"') % 2 and len(block) < MAX_LINE_BYTES // 8:
                held = block
                continue
            held = b""
            if block and (block.endswith((b"\n", b"\r")) or not self._is_cut(block)):
                yield block
        if held:
            yield held

    def _is_cut(self, last_line: bytes) -> bool:
        """Whether a last line with no line end is shorter than the rows of this file ever are."""
        layout = self._layout
        if _LINE_END.search(last_line) or not re.match(rb"\W*\d", last_line):
            return False
        cells = split_line(last_line.decode(errors="replace"), layout.separator)
        is_cut = bool(self._source.damage)
        last_cells = [row[-1].strip() for row in layout.sample[:-1]]
        if last_cells and all(last_cells):
            is_cut |= len(cells) < layout.width or cells[-1] in ("", "-")
        decimals = {len(cell.partition(".")[2]) for cell in last_cells}
        if len(last_cells) > 20 and len(decimals) == 1 and "." in cells[-1]:
            is_cut |= len(cells[-1].strip().partition(".")[2]) < decimals.pop()
        if is_cut and not self._source.damage:
            self._recording.warn("the file is truncated: its last row is incomplete and was left out")
        return is_cut

    def _parse(self, block: bytes, wanted: Sequence[int]) -> tuple[Batch, int]:
        if self._layout.separator == SPACES:
            block = b"\n".join(b"\t".join(line.split()) for line in block.splitlines())
        if self._separator != ";" and block.endswith((b";\n", b";\r\n")):
            block = block.replace(b";\n", b"\n").replace(b";\r", b"\r")
        # Until the decimal mark is known, Arrow must not take 1.234 for a little over one.
        if self._decimal is not None or b"." not in block:
            with suppress(pa.ArrowInvalid):
                batch = self._parse_with_arrow(block, wanted, self._types)
                if not all(column.null_count for column in batch.values()):
                    return batch, 0
        # Where rows are timed by their number, a row of empty cells still takes its time.
        block = (_NO_ROW if "time" in self._layout.columns.index else _CODE_FENCE).sub(b"", block)
        try:
            return self._parse_with_arrow(block, wanted, {}), 0
        except pa.ArrowInvalid:
            return self._parse_ragged(block, wanted)

    def _parse_with_arrow(self, block: bytes, wanted: Sequence[int], types: dict[int, pa.DataType]) -> Batch:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=[str(number) for number in range(self._layout.width)],
                use_threads=False,
                block_size=len(block) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=self._separator),
            pyarrow.csv.ConvertOptions(
                include_columns=[str(number) for number in wanted],
                column_types={str(number): types.get(number, pa.string()) for number in wanted},
                decimal_point="," if self._decimal == "comma" else ".",
            ),
        )
        columns = [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
        ]
        return dict(zip(wanted, columns, strict=True))

    def _parse_ragged(self, block: bytes, wanted: Sequence[int]) -> tuple[Batch, int]:
        width = self._layout.width
        text = block.decode(errors="replace").replace("\0", "")
        try:
            if text.count('"') % 2:
                raise csv.Error("a stray quote would swallow the rows below it")
            rows = list(
                csv.reader(io.StringIO(text, newline=""), delimiter=self._separator, skipinitialspace=True)
            )
        except csv.Error:
            rows = [split_line(line, self._separator) for line in text.splitlines()]
        rows = [row for row in rows if len(row) > 1 or "".join(row).strip()]
        fitting = [row + [""] * (width - len(row)) for row in rows if not "".join(row[width:]).strip()]
        batch = {number: pa.array([row[number] for row in fitting], pa.string()) for number in wanted}
        return batch, len(rows) - len(fitting)


def _time_type(cells: list[str]) -> pa.DataType:
    if iso := _ISO_TIME.fullmatch(cells[0]):
        return pa.timestamp("ns", "UTC" if iso[1] else None)
    if all(cell.isdecimal() for cell in cells) and len(cells[0]) > 12:
        return pa.int64()
    return pa.float64() if re.fullmatch(r"-?\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?", cells[0]) else pa.string()
