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
    date_order: DateOrder | None


@dataclass
class Table:
    """`batches(wanted, quiet)` reads from the top on every call; a quiet pass adds nothing to the report.

    A text table has the lines of its `title` and a `sample` of its first rows. Reading its times finds out
    whether it `has_dates_only`.
    """

    header: Sequence[str]
    columns: Columns
    batches: Callable[[Sequence[int], bool], Iterator[Batch]]
    decimal: DecimalMark | None = None
    clock: StatedClock | None = None
    title: Sequence[str] = ()
    sample: Sequence[Sequence[str]] | None = None
    has_dates_only: bool = False

    def convert(self, number: int, change: Callable[[pa.Array], pa.Array]) -> None:
        """From now on, this column's cells are passed through `change`."""
        self._compute(number, number, change)

    def derive(self, role: str, number: int, change: Callable[[pa.Array], pa.Array]) -> None:
        """Add a column for a role, made from the one that is `number`."""
        self.columns.index[role] = len(self.header)
        self._compute(len(self.header), number, change)
        self.header = [*self.header, self.header[number]]

    def _compute(self, made: int, source: int, change: Callable[[pa.Array], pa.Array]) -> None:
        plain = self.batches

        def batches(wanted: Sequence[int], quiet: bool) -> Iterator[Batch]:
            needed = sorted({source if number == made else number for number in wanted})
            for batch in plain(needed, quiet):
                yield {
                    number: change(batch[source]) if number == made else batch[number] for number in wanted
                }

        self.batches = batches
