"""Files from devices and spreadsheets, read as records. The format is told from the content.

`files` walks folders and archives, and `detection` picks a reader for each file from `formats`, which has a
module for each format. `machinery` holds what those share, and imports none of them.
"""

from actistream.readers.files import read_records
from actistream.readers.options import ReadOptions
from actistream.readers.report import FileReport, ReadReport

__all__ = ["FileReport", "ReadOptions", "ReadReport", "read_records"]
