"""Keeping under a rate of requests."""

import threading


class Pace:
    """Lets at most `per_minute` through in any minute, a tenth of them at once. `busy_until` is its state.

    >>> pace = Pace(20)
    >>> [round(pace.wait_s(now_s=0), 1) for _ in range(4)]
    [0.0, 0.0, 3.3, 6.7]
    """

    def __init__(self, per_minute: int, busy_until: float = 0) -> None:
        burst = per_minute // 10
        self._interval_s = 60 / (per_minute - burst)
        self._lead_s = (burst - 1) * self._interval_s
        self._lock = threading.Lock()
        self.busy_until = busy_until

    def wait_s(self, now_s: float) -> float:
        """Books a request, and says how long it must wait."""
        with self._lock:
            turn_s = max(self.busy_until, now_s)
            self.busy_until = turn_s + self._interval_s
        return max(0.0, turn_s - self._lead_s - now_s)
