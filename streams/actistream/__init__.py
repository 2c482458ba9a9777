"""The actistream service: records in; days, bouts, trends and alerts out."""

from actistream.compat.forwarding import Forwarding
from actistream.compat.moved import MODULES, NAMES

Forwarding(MODULES, NAMES).install()
