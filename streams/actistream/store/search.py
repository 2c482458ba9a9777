"""Finding subjects by part of a name or an id."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import chain

from sqlalchemy import ColumnElement, or_

from actistream.store.schema import subjects

_MAX_WORDS = 5


def matching(search: str, dialect: str | None = None) -> ColumnElement[bool]:
    """The id or the name contains the text, whatever its case and accents and the database's locale.

    Signs mean themselves. Naming the dialect only makes the search faster.
    """
    letters, columns = unicodedata.normalize("NFC", search), (subjects.c.name, subjects.c.id)
    if dialect == "sqlite":
        # Its REGEXP calls Python for each row, and would queue for the interpreter each time.
        pattern = "".join(_any_spelling(letter, _glob_literal) for letter in letters)
        return or_(*(column.bool_op("GLOB")(f"*{pattern}*") for column in columns))
    pattern = "".join(_any_spelling(letter, re.escape) for letter in letters)
    return or_(*(column.regexp_match(pattern) for column in columns))


def search_conditions(search: str, dialect: str) -> list[ColumnElement[bool]]:
    """One for each word, so that their order does not matter."""
    return [matching(word, dialect) for word in search.split()[:_MAX_WORDS]]


def _any_spelling(letter: str, literal: Callable[[str], str]) -> str:
    if not letter.isalpha():
        return literal(letter)
    other_case = letter.swapcase() if len(letter.swapcase()) == 1 else ""
    return f"[{letter}{other_case}{_spellings().get(_plain(letter), '')}]"


def _glob_literal(sign: str) -> str:
    return f"[{sign}]" if sign in "*?[" else sign


@cache
def _spellings() -> dict[str, str]:
    """For each plain letter of the Latin, Greek and Cyrillic alphabets, all the letters that stand for it."""
    spellings: dict[str, str] = defaultdict(str)
    for letter in map(chr, chain(range(0x41, 0x530), range(0x1E00, 0x2000))):
        if letter.isalpha():
            spellings[_plain(letter)] += letter
    return dict(spellings)


def _plain(letter: str) -> str:
    base = unicodedata.normalize("NFD", letter)[0].casefold()
    return {"ł": "l", "ø": "o", "đ": "d", "ı": "i"}.get(base, base)  # noqa: RUF001
