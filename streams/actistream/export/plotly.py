"""Where plotly.js is, for the pages and files that carry their own copy."""

from importlib.util import find_spec
from pathlib import Path


def plotly_script() -> Path:
    """Found without importing plotly, which is slow."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the charts need the plotly package", name="plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
