"""Active seconds, posture and activity class against scripted activities."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.posture import Posture
from actimodels.signal.seconds import Activity
from actimodels.state import State
from validation.datasets import hapt, umafall, wisdm
from validation.datasets.recording import Recording, track

ON_FOOT = ("walking", "upstairs", "downstairs")


class LabelledSeconds(NamedTuple):
    """The seconds that lie wholly inside a labelled activity. The scores are in percent."""

    labels: NDArray[np.str_]
    active: NDArray[np.bool_]
    postures: NDArray[np.uint8]

    @property
    def sensitivity(self) -> float:
        return float(100 * self.active[np.isin(self.labels, ON_FOOT)].mean())

    @property
    def predictive_value(self) -> float:
        return float(100 * np.isin(self.labels[self.active], ON_FOOT).mean())

    @property
    def posture_known(self) -> float:
        return float(100 * (self.postures != Posture.UNKNOWN).mean())

    @property
    def posture_right(self) -> float:
        """Of the seconds that have a posture."""
        right = (self.postures == Posture.LYING) == (self.labels == "lying")
        return float(100 * right[self.postures != Posture.UNKNOWN].mean())


def labelled_seconds(recordings: list[Recording]) -> LabelledSeconds:
    """Each person's recordings follow one another on one device, which starts with nothing learned."""
    learned: dict[str, State | None] = {}
    columns = []
    for recording in recordings:
        tracked = track(recording, learned.get(recording.person))
        learned[recording.person] = tracked.learned
        for span in recording.spans:
            seconds = np.arange(np.ceil(span.start_s), np.floor(span.stop_s), dtype=int)
            columns.append(
                (np.full(len(seconds), span.label), tracked.active[seconds], tracked.postures[seconds])
            )
    return LabelledSeconds(*(np.concatenate(column) for column in zip(*columns, strict=True)))


def class_shares_percent(recordings: list[Recording]) -> NDArray[np.float64]:
    """Of the seconds in each `Activity`, leaving out the two at either end of a recording."""
    classes = np.concatenate(
        [np.where(one.cycling, Activity.CYCLING, one.activity)[2:-2] for one in map(track, recordings)]
    )
    return 100 * np.bincount(classes, minlength=len(Activity)) / len(classes)


def _show_hapt() -> None:
    seconds = labelled_seconds(hapt.recordings())
    print(f"HAPT: {len(seconds.labels)} seconds")
    print(f"  active: sensitivity {seconds.sensitivity:.1f}%, PPV {seconds.predictive_value:.1f}%")
    print(f"  posture: known in {seconds.posture_known:.1f}%, right in {seconds.posture_right:.1f}%")
    for name in ("sitting", "standing", "lying"):
        part = LabelledSeconds(*(column[seconds.labels == name] for column in seconds))
        print(f"    {name}: known in {part.posture_known:.1f}%, right in {part.posture_right:.1f}%")


def main() -> None:
    _show_hapt()

    groups = defaultdict(list)
    for recording in wisdm.recordings():
        if recording.name in ("walking", "stairs", "jogging", "sitting", "typing", "standing"):
            groups[f"WISDM {recording.name}, wrist"].append(recording)
    for activity in ("Walking", "Jogging"):
        for trial in umafall.trials(activity):
            for placement, recording in trial.items():
                groups[f"UMAFall {activity.lower()}, {placement}"].append(recording)
    print(f"{'Percent of seconds':<28}" + "".join(f"{activity.name.lower():>9}" for activity in Activity))
    for name, group in groups.items():
        print(f"  {name:<26}" + "".join(f"{share:9.1f}" for share in class_shares_percent(group)))


if __name__ == "__main__":
    main()
