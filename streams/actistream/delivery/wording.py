"""The phrases in one language: the team's own, over the English that is built in."""

import re
from collections.abc import Mapping
from datetime import datetime

import msgspec
from sqlalchemy import Connection

from actistream.delivery.phrases import PHRASES
from actistream.errors import UserError
from actistream.store.contacts import Language, read_contact, read_languages, read_phrases, save_phrases

ENGLISH = "en"
VARIED = ("nudge", "silent", "unworn")
_BLANK = re.compile(r"\{(\w*)\}")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# A title and a line of four-byte characters still fit a push.
_LONGEST_LINE = 300
_MOST_LINES = 30


class Wording:
    """
    >>> Wording("lt", {"goal": "Tikslas: {goal}."}).say("goal", goal="5000")
    'Tikslas: 5000.'
    """

    def __init__(self, language: str = ENGLISH, own: Mapping[str, str] | None = None) -> None:
        self.language = language
        self._phrases = PHRASES | dict(own or {})

    def say(self, name: str, turn: int = 0, /, **blanks: object) -> str:
        lines = self._phrases[name].split("\n")
        return _BLANK.sub(lambda blank: str(blanks.get(blank[1], "")), lines[turn % len(lines)])

    def number(self, value: int) -> str:
        """A comma marks decimals in much of the world, and a narrow space misleads nobody."""
        return f"{value:,}".replace(",", "," if self.language == ENGLISH else "\u202f")

    def weekday(self, index: int) -> str:
        return self.say("weekdays").split(",")[index].strip()

    def day(self, time: datetime, now: datetime) -> str:
        """A weekday's name, while that can mean only one day."""
        is_near = abs((time.date() - now.date()).days) < 6
        return self.weekday(time.weekday()) if is_near else time.date().isoformat()


def wording_for(connection: Connection, subject: str) -> Wording:
    language = read_contact(connection, subject).language or ENGLISH
    own = {} if language == ENGLISH else read_phrases(connection, language)
    return Wording(language if own else ENGLISH, read_phrases(connection, ENGLISH) | own)


def languages(connection: Connection) -> list[str]:
    return list(dict.fromkeys([ENGLISH, *read_languages(connection)]))


def check_language(language: str) -> None:
    try:
        msgspec.convert(language, Language)
    except msgspec.ValidationError:
        raise UserError("the language must be a code such as lt, es or pt-BR") from None


def change_wording(connection: Connection, language: str, phrases: Mapping[str, str]) -> None:
    """Replace the language's phrases. One that is blank or left out is said in English."""
    check_language(language)
    checked = {name: _checked(name, text) for name, text in phrases.items()}
    save_phrases(connection, language, {name: text for name, text in checked.items() if text})


def _checked(name: str, text: str) -> str:
    if name not in PHRASES:
        raise UserError(f"there is no phrase {name[:40]!r}")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    most = _MOST_LINES if name in VARIED else 1
    if len(lines) > most:
        raise UserError(f"`{name}` takes {'one line' if most == 1 else f'at most {most} lines'}")
    if any(len(line) > _LONGEST_LINE or _CONTROL.search(line) for line in lines):
        raise UserError(
            f"a line of `{name}` is over {_LONGEST_LINE} characters, or holds a control character"
        )
    if unknown := set(_BLANK.findall(text)) - set(_BLANK.findall(PHRASES[name])):
        raise UserError(f"`{name}` has no blank called {{{min(unknown)[:40]}}}")
    if name == "weekdays" and lines and lines[0].count(",") != 6:
        raise UserError("`weekdays` takes seven names with commas between them, Monday first")
    return "\n".join(lines)
