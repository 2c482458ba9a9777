"""Asking the store what is due to be sent, and sending each item on a thread of a pool."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from sqlalchemy.exc import SQLAlchemyError

_ERROR_PAUSE_S = 2


class Rounds:
    """`serve` is given each id that `find_due` gives, but never while it is still at work on that id."""

    def __init__(
        self,
        name: str,
        senders: int,
        interval_s: float,
        find_due: Callable[[], Iterable[str]],
        serve: Callable[[str], None],
    ) -> None:
        self._interval_s = interval_s
        self._find_due = find_due
        self._serve = serve
        self._closing = threading.Event()
        self._senders = ThreadPoolExecutor(senders, name)
        self._watcher = threading.Thread(target=self._watch, name=name, daemon=True)

    def start(self) -> None:
        self._watcher.start()

    def close(self) -> None:
        """Waits for what is being served, and drops what has not begun."""
        self._closing.set()
        self._watcher.join()
        self._senders.shutdown(cancel_futures=True)

    def pause_after_error(self) -> None:
        self._closing.wait(_ERROR_PAUSE_S)

    def _watch(self) -> None:
        busy: dict[str, Future[None]] = {}
        while not self._closing.wait(self._interval_s):
            busy = {item: work for item, work in busy.items() if not work.done()}
            try:
                due = self._find_due()
            except SQLAlchemyError:
                # The status monitor reports the outage.
                self.pause_after_error()
                continue
            for item in due:
                if item not in busy:
                    busy[item] = self._senders.submit(self._serve, item)
