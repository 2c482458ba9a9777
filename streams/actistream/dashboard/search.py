"""Finding patients by part of a name or an ID."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import chain

from sqlalchemy import ColumnElement, or_

from actistream.store.schema import subjects

_MAX_WORDS = 5


def search_conditions(search: str, dialect: str) -> list[ColumnElement[bool]]:
    """One for each word, so that their order does not matter."""
    return [_mentions(word, dialect) for word in search.split()[:_MAX_WORDS]]


def _mentions(word: str, dialect: str) -> ColumnElement[bool]:
    """Ignores case and accents, in the same way whatever the database and its locale."""
    letters = unicodedata.normalize("NFC", word)
    if dialect == "sqlite":
        # Its REGEXP calls Python for each row, and would queue for the interpreter each time.
        operator, pattern = "GLOB", f"*{''.join(_any_spelling(letter, _glob_literal) for letter in letters)}*"
    else:
        operator, pattern = "~", "".join(_any_spelling(letter, re.escape) for letter in letters)
    return or_(*(column.bool_op(operator)(pattern) for column in (subjects.c.name, subjects.c.id)))


def _any_spelling(letter: str, literal: Callable[[str], str]) -> str:
    return f"[{letter}{_spellings().get(_plain(letter), '')}]" if letter.isalpha() else literal(letter)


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
