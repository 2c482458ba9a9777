"""The actistream service: records in; days, bouts, trends and alerts out."""

from importlib import import_module
from typing import TYPE_CHECKING

from actistream.compat.forwarding import Forwarding
from actistream.compat.moved import AMENDMENTS, MODULES, NAMES

__all__ = ["Results", "analyze"]

Forwarding(MODULES, NAMES, AMENDMENTS).install()

if TYPE_CHECKING:
    from actistream.analysis import Results, analyze
else:
    # Loaded on first use, since every command imports this package and the models are slow to load.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("actistream.analysis"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
