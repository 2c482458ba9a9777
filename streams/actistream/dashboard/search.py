"""The patient list's search box."""

from sqlalchemy import ColumnElement

from actistream.web.search import matching

_MAX_WORDS = 5


def search_conditions(search: str, dialect: str) -> list[ColumnElement[bool]]:
    """One for each word, so that their order does not matter."""
    return [matching(word, dialect) for word in search.split()[:_MAX_WORDS]]
