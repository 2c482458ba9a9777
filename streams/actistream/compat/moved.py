"""Where the modules and names of earlier releases are now."""

from actistream.compat import moved_alerts, moved_analysis, moved_queries, moved_readers

_AREAS = (moved_alerts, moved_analysis, moved_queries, moved_readers)
MODULES = {old: new for area in _AREAS for old, new in area.MODULES.items()}
NAMES: dict[str, dict[str, str]] = {}
for _area in _AREAS:
    for _module, _places in _area.NAMES.items():
        NAMES.setdefault(_module, {}).update(_places)

AMENDMENTS = {"actistream.store.subjects": "actistream.compat.subject_rows"}
