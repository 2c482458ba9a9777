"""Revisions that go on rising when a result is retracted and later made again."""

from actistream.store.progress import Part, SubjectProgress


class _Retractions(Part):
    """One number for all of a subject's results, so that nothing is kept for each one that has gone."""

    highest_retracted: int = 0


def retraction_revision(progress: SubjectProgress, stored_revision: int) -> int:
    """The revision with which a result is retracted. It is remembered."""
    retractions, revision = progress.part(_Retractions), stored_revision + 1
    retractions.highest_retracted = max(retractions.highest_retracted, revision)
    return revision


def first_revision(progress: SubjectProgress) -> int:
    """Of a result that the store does not hold, but may have held."""
    return progress.part(_Retractions).highest_retracted + 1
