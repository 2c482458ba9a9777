"""How long a stage waits between fetches, so that a batch is worth its fixed cost."""

# A fetch, with its checks and its commit, costs about as much as 50 records.
_WORTHWHILE_RECORDS = 500
_SHORTEST_SHARE = 0.4


def linger_for(records: int, gathered_s: float, longest_s: float) -> float:
    """Given the last batch. A busier stage waits less, since its batches take longer to work through.

    >>> [linger_for(records, 0.5, longest_s=0.5) for records in (0, 500, 1000, 5000)]
    [0.5, 0.5, 0.25, 0.2]
    """
    enough_s = gathered_s * _WORTHWHILE_RECORDS / records if records else longest_s
    return min(max(enough_s, _SHORTEST_SHARE * longest_s), longest_s)
