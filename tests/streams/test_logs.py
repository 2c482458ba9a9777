import logging

from actistream.logs import SparseLog


def test_a_flood_leaves_a_line_a_minute_that_counts_the_rest(caplog):
    now_s = 0
    log = SparseLog(logging.getLogger("flooded"), lambda: now_s)
    for now_s in range(121):  # noqa: B007
        log.warning("Refused", 2)
    log.warning("Another thing")
    assert caplog.messages == [
        "Refused (2 since the last such line)",
        "Refused (120 since the last such line)",
        "Refused (120 since the last such line)",
        "Another thing (1 since the last such line)",
    ]
