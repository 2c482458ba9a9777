"""What a scenario has measured: printed, kept as JSON Lines, and summarised over minutes and runs."""

import math
import statistics
from pathlib import Path
from typing import Annotated, get_type_hints

import msgspec
import numpy as np
from msgspec import Struct

Figure = float | None


class Figures(Struct, omit_defaults=True):
    """Of one measured minute, or of one outage. Each annotation is the figure's label."""

    scenario: str
    notes: list[str] = []
    wearables: Annotated[Figure, "wearables"] = None
    load: Annotated[Figure, "as a share of one worker's measured capacity"] = None
    rate: Annotated[Figure, "records per CPU second"] = None
    capacity: Annotated[Figure, "wearables per core of worker CPU time"] = None
    record_us: Annotated[Figure, "µs of CPU for each record"] = None
    of_faust: Annotated[Figure, "rate against the Faust floor, on the same live stream"] = None
    of_quix: Annotated[Figure, "rate against the Quix floor, on the same live stream"] = None
    faust: Annotated[Figure, "the Faust floor's records per CPU second"] = None
    quix: Annotated[Figure, "the Quix floor's records per CPU second"] = None
    faust_backlog: Annotated[Figure, "the Faust floor's, flat out on a backlog"] = None
    quix_backlog: Annotated[Figure, "the Quix floor's, flat out on a backlog"] = None
    of_one_worker: Annotated[Figure, "CPU for each record, against one worker with half the fleet"] = None
    busiest_share: Annotated[Figure, "share of the records that the busier worker took"] = None
    of_small_fleet: Annotated[Figure, "CPU for each record, against the small fleet"] = None
    idle_cores: Annotated[Figure, "cores that the worker uses with no fleet"] = None
    above_idle_us: Annotated[Figure, "µs for each record, above the idle worker's CPU"] = None
    added_record_us: Annotated[Figure, "µs for each record added since the small fleet"] = None
    worker_cores: Annotated[Figure, "cores used by the workers"] = None
    loop_share: Annotated[Figure, "share of that on the event loop"] = None
    broker_cores: Annotated[Figure, "cores used by the broker"] = None
    database_cores: Annotated[Figure, "cores used by the database"] = None
    sender_cores: Annotated[Figure, "cores used by the sender and the meters"] = None
    input_mb: Annotated[Figure, "MB of input added to the broker's logs"] = None
    state_share: Annotated[Figure, "signal state added to them, against the input"] = None
    whole_state_share: Annotated[Figure, "the same over all minutes of a step"] = None
    empty_mb: Annotated[Figure, "resident MB with no fleet"] = None
    resident_mb: Annotated[Figure, "resident MB"] = None
    wearable_kb: Annotated[Figure, "resident kB for each wearable, above that with no fleet"] = None
    added_wearable_kb: Annotated[Figure, "resident kB for each wearable added since the small fleet"] = None
    live_share: Annotated[Figure, "share of the epochs that took the compiled path"] = None
    days_published: Annotated[Figure, "days published for each wearable"] = None
    review_age_minutes: Annotated[Figure, "minutes since the hourly review, median (30 if spread)"] = None
    outage_s: Annotated[Figure, "seconds of packets queued at the restart"] = None
    ready_s: Annotated[Figure, "seconds from the restart until ready"] = None
    catch_up_s: Annotated[Figure, "seconds from ready until caught up"] = None
    sitters: Annotated[Figure, "simulated sitters who were due a nudge"] = None
    missing: Annotated[Figure, "nudges that never came"] = None
    median_s: Annotated[Figure, "seconds to the nudge, median"] = None
    p99_s: Annotated[Figure, "seconds to the nudge, p99"] = None
    queued_median_s: Annotated[Figure, "the same where its packet was queued before ready, median"] = None
    queued_p99_s: Annotated[Figure, "the same where its packet was queued before ready, p99"] = None
    live_median_s: Annotated[Figure, "the same where its packet came during the catch-up, median"] = None
    live_p99_s: Annotated[Figure, "the same where its packet came during the catch-up, p99"] = None

    def note_delays(self, delays_s: list[float]) -> None:
        self.sitters, self.missing = len(delays_s), delays_s.count(math.inf)
        self.median_s, self.p99_s = median_and_p99(delays_s)
        if self.missing:
            self.notes.append(f"{self.missing} nudges never came; a percentile that falls on one is left out")


_LABELS = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Figures, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}


def median_and_p99(delays_s: list[float]) -> tuple[Figure, Figure]:
    """By nearest rank. A nudge that never came has an infinite delay."""
    if not delays_s:
        return None, None
    median_s, p99_s = np.percentile(delays_s, (50, 99), method="inverted_cdf").tolist()
    return median_s if median_s < math.inf else None, p99_s if p99_s < math.inf else None


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def print_figures(measured: list[Figures]) -> None:
    """For each scenario, the median and the range of each figure."""
    for scenario in dict.fromkeys(figures.scenario for figures in measured):
        own = [figures for figures in measured if figures.scenario == scenario]
        print(f"{scenario}: median (range) of {len(own)}")
        for name, label in _LABELS.items():
            if values := [value for figures in own if (value := getattr(figures, name)) is not None]:
                low, high = _shown(min(values)), _shown(max(values))
                spread = "" if low == high else f" ({low} to {high})"
                among = "" if len(values) == len(own) else f", in {len(values)} of them"
                print(f"  {label}: {_shown(statistics.median(values))}{spread}{among}")
        for note in dict.fromkeys(note for figures in own for note in figures.notes):
            print(f"  NOTE: {note}")
    print(flush=True)


def append_figures(path: Path, measured: list[Figures]) -> None:
    with path.open("ab") as file:
        file.write(msgspec.json.Encoder().encode_lines(measured))


def read_figures(path: Path) -> list[Figures]:
    return msgspec.json.Decoder(Figures).decode_lines(path.read_bytes())
