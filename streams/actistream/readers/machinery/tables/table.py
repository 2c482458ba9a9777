"""What every kind of table offers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from actistream.readers.machinery.tables.columns import Columns
from actistream.readers.options import DateOrder, DecimalMark

# Some rows of the table: a column for each wanted column number.
Batch = dict[int, pa.Array]


class StatedClock(NamedTuple):
    """What a logger's export says above its table. Such a clock ignores daylight saving."""

    local_start_ns: int | None
    interval_ns: float | None
    date_order: DateOrder


@dataclass
class Table:
    """`batches(wanted, quiet)` reads from the top on every call; a quiet pass adds nothing to the report."""

    header: Sequence[str]
    columns: Columns
    batches: Callable[[Sequence[int], bool], Iterator[Batch]]
    decimal: DecimalMark | None = None
    clock: StatedClock | None = None
