"""The default intensity against the published cut-points alone: gentle walking, and busy hands."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from actimodels.daily.cut_points import CutPointName
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.records import Accel, Minutes
from actistream.runners.batch import analyze
from validation.datasets import daphnet, dsads, mmash, root, selfback, sisfall, wisdm
from validation.datasets.recording import Recording

START = datetime(2024, 1, 1, tzinfo=UTC)
MVPA = ("moderate", "vigorous")
DIARY = {2: "sitting", 3: "light", 4: "medium", 5: "heavy", 6: "screen", 7: "screen", 8: "eating"}
WRIST_GROUPS = {
    "eating and drinking": ("soup", "chips", "pasta", "sandwich", "drinking"),
    "brushing teeth": ("teeth",),
    "folding clothes": ("folding",),
    "clapping": ("clapping",),
    "ball games": ("catch", "kicking", "dribbling"),
    "walking": ("walking",),
    "stairs": ("stairs",),
    "jogging": ("jogging",),
}
_SWINGING_G, _WALKED_S = 0.15, 30


def packets(recordings: dict[int, Recording]) -> Iterator[Accel]:
    """Each recording that many days after START."""
    for number, recording in recordings.items():
        minutes = recording.times_s // 60
        for minute in np.unique(minutes).tolist():
            times_s = recording.times_s[minutes == minute]
            yield Accel(
                subject="p",
                placement=recording.placement,
                start=START + timedelta(days=number, seconds=float(times_s.min())),
                offsets_ms=(1000 * (np.sort(times_s) - times_s.min())).tolist(),
                packed=recording.xyz[minutes == minute].astype("<f4").tobytes(),
                packed_type="float32",
            )


def classed(recordings: list[Recording], published: CutPointName) -> pd.DataFrame:
    """The minutes with at least 50 seconds, through both stages: by `default`, and as `published`."""
    rows = []
    for person in dict.fromkeys(recording.person for recording in recordings):
        own = {number: one for number, one in enumerate(recordings) if one.person == person}
        profiles = (Profile(assume_worn=True, cut_points=name) for name in (None, published))
        default, chosen = (analyze(packets(own), each, BehaviourSettings()).minutes() for each in profiles)
        for one, other in zip(default, chosen, strict=True):
            number, minute = divmod((one.time - START) // timedelta(minutes=1), 1440)
            if one.seconds >= 50:
                rows.append((number, own[number].name, minute, one.steps, one.intensity, other.intensity))
    return pd.DataFrame(rows, columns=["recording", "name", "minute", "steps", "default", "published"])


def walked_minutes(ankle: Recording) -> set[int]:
    """Those with 30 seconds in which the shank swings, outside freezes. No step counter is asked."""
    size = pd.Series(np.linalg.norm(ankle.xyz, axis=1))
    for freeze in ankle.spans:
        size[(ankle.times_s >= freeze.start_s) & (ankle.times_s <= freeze.stop_s)] = np.nan
    swinging = size.groupby(ankle.times_s.astype(int)).std() > _SWINGING_G
    seconds = swinging.groupby(swinging.index // 60).sum()
    return set(seconds.index[seconds >= _WALKED_S])


def _show_sedentary(title: str, minutes: pd.DataFrame) -> None:
    default, published = ((minutes[column] == "sedentary").sum() for column in ("default", "published"))
    print(f"  {title}: {len(minutes)} minutes, {default} by default, {published} as published")


def show_gentle_walking() -> None:
    print("Walking that is classed sedentary")
    walked = [walked_minutes(ankle) for ankle in daphnet.recordings("ankle")]
    hips = classed(daphnet.recordings("waist"), "freedson")
    is_walk = [row.minute in walked[row.recording] for row in hips.itertuples()]
    _show_sedentary("Daphnet, hip, the shank swings for 30 s", hips[is_walk])
    _show_sedentary("Daphnet, hip, 20 steps counted", hips[hips["steps"] >= 20])
    _show_sedentary("SisFall, waist", classed(sisfall.walks(), "freedson"))
    _show_sedentary("selfBACK, wrist", classed(selfback.recordings("wrist", "walk_slow"), "hildebrand"))
    walks = dsads.recordings("wrist", "walk", "treadmill_4kmh")
    _show_sedentary("Daily and Sports Activities, wrist", classed(walks, "hildebrand"))


def show_scripted_wrists() -> None:
    print("WISDM, raw wrist with no pulse: percent of minutes that are MVPA")
    wanted = {name for names in WRIST_GROUPS.values() for name in names}
    minutes = classed([one for one in wisdm.recordings() if one.name in wanted], "hildebrand")
    for title, names in WRIST_GROUPS.items():
        part = minutes[minutes["name"].isin(names)]
        default, published = (100 * part[column].isin(MVPA).mean() for column in ("default", "published"))
        print(f"  {title}: {len(part)} minutes, {default:.0f} by default, {published:.0f} as published")


def mmash_mvpa(
    person: mmash.Person, series: tuple[str, ...], chosen: CutPointName | None
) -> "pd.Series[bool]":
    """Whether each minute of the person's 24 hours is MVPA, from only those series."""
    table = person.minutes
    values: dict[str, Any] = {
        name: table[name].astype(object).where(table[name].notna(), None).tolist() for name in series
    }
    record = Minutes(subject="p", start=START + timedelta(minutes=int(table.index[0])), **values)
    profile = Profile(timezone="UTC", age=person.age or None, cut_points=chosen)
    minutes = analyze([record], profile, BehaviourSettings()).minutes()
    return pd.Series({(one.time - START) // timedelta(minutes=1): one.intensity in MVPA for one in minutes})


def show_mmash() -> None:
    print("MMASH, wrist counts: MVPA minutes in a day, and percent of the diary's minutes that are MVPA")
    people = mmash.people()
    ways: dict[str, tuple[tuple[str, ...], CutPointName | None]] = {
        "as published": (("counts", "steps", "bpm"), "montoye"),
        "with steps and pulse": (("counts", "steps", "bpm"), None),
        "with pulse": (("counts", "bpm"), None),
        "with steps": (("counts", "steps"), None),
    }
    for title, way in ways.items():
        flags = [mmash_mvpa(person, *way) for person in people]
        totals = [int(each.sum()) for each in flags]
        by_diary = pd.concat(
            pd.DataFrame({"code": DIARY[entry.activity], "mvpa": each.loc[entry.start : entry.end - 1]})
            for person, each in zip(people, flags, strict=True)
            for entry in person.diary.itertuples()
            if entry.activity in DIARY
        )
        shares = (100 * by_diary.groupby("code")["mvpa"].mean()).round().astype(int).to_dict()
        print(f"  {title}: median {np.median(totals):.0f}, {min(totals)} to {max(totals)}; {shares}")


def show_counts_alone() -> None:
    print("arctools, wrist counts alone: each week's WHO minutes and verdict")
    for path in sorted((root() / "counts_actigraph_days" / "arctools").glob("*.csv.gz")):
        records = list(read_records([path], ReadOptions(placement="wrist"), ReadReport()))
        for chosen in (None, "montoye"):
            weeks = analyze(records, Profile(cut_points=chosen), BehaviourSettings()).weeks
            verdicts = [(week.mvpa.total.who_minutes, week.mvpa.total.meets_who) for week in weeks]
            print(f"  {path.name}, {chosen or 'default'}: {verdicts}")


def main() -> None:
    show_gentle_walking()
    show_scripted_wrists()
    show_mmash()
    show_counts_alone()


if __name__ == "__main__":
    main()
