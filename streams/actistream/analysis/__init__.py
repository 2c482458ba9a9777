"""The Python API: one person's results from a DataFrame or from files, with no service running."""

from actistream.analysis.results import Results
from actistream.analysis.run import analyze

__all__ = ["Results", "analyze"]
