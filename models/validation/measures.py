"""Walking bouts against a reference system, and the daily rhythm against the watch's own record."""

from datetime import UTC

import numpy as np
import pandas as pd

from actimodels.daily.walking import find_stretches, join_stretches
from actistream.behaviour.settings import BehaviourSettings
from actistream.longterm.rhythm import summarise_rhythm
from actistream.profile import Profile
from actistream.records import Minutes, Source
from actistream.runners.batch import analyze
from validation.datasets import insomnia, mobilised
from validation.datasets.recording import track


def show_walking_bouts() -> None:
    """A bout is found if one of ours overlaps it."""
    rows, ours, extra, seconds_walked = [], 0, 0, 0
    for recording in mobilised.recordings():
        seconds = track(recording).seconds
        bouts = join_stretches(find_stretches(np.pad(seconds, (0, -len(seconds) % 60)).reshape(-1, 60)))
        matched = np.zeros(len(bouts), np.bool_)
        for span in recording.spans:
            overlaps = (bouts[:, 0] < span.stop_s) & (bouts[:, 1] > span.start_s)
            length = int((bouts[overlaps, 1] - bouts[overlaps, 0]).sum())
            rows.append((span.stop_s - span.start_s, length or np.nan))
            matched |= overlaps
        ours, extra = ours + len(bouts), extra + int((~matched).sum())
        seconds_walked += int((bouts[:, 1] - bouts[:, 0]).sum())
    true_s, found_s = np.array(rows).T
    print(
        f"Mobilise-D: {np.isfinite(found_s).sum()} of {len(rows)} reference bouts found;"
        f" {extra} of our {ours} overlap none;"
        f" median error of length {np.nanmedian(found_s - true_s):+.1f} s;"
        f" {seconds_walked} s of walking against {true_s.sum():.0f} s"
    )


def by_definition(minutes: pd.DataFrame) -> dict[str, float]:
    """From whole days of a file, by the watch's own wear sensor and Actiware's sleep periods."""
    counts = minutes["counts"]
    hours = counts.resample("h").mean()
    usual = hours.groupby(hours.index.hour).transform("mean").where(hours.notna())
    asleep = minutes["sleep_period"].astype(float).where(counts.notna())
    days = [day for _, day in counts.groupby(counts.index.date) if day.notna().mean() >= 0.8]
    return {
        "m10": np.mean([day.rolling(600, min_periods=400).mean().iloc[599:].max() for day in days]),
        "l5": np.mean([day.rolling(300, min_periods=200).mean().iloc[299:].min() for day in days]),
        "interdaily_stability": usual.var(ddof=0) / hours.var(ddof=0),
        "intradaily_variability": (hours.diff() ** 2).mean() / hours.var(ddof=0),
        "sleep_regularity": 100 - 200 * asleep.diff(1440).abs().mean(),
    }


def show_rhythm() -> None:
    settings, ours, theirs = BehaviourSettings(), [], []
    people = insomnia.people()
    for person in people:
        times = person.minutes.index
        table = person.minutes[times[0].ceil("D") : times[-1].floor("D") - pd.Timedelta(minutes=1)]
        record = Minutes(
            subject="p",
            start=table.index[0].to_pydatetime().replace(tzinfo=UTC),
            counts=table["counts"].astype(object).where(table["counts"].notna(), None).tolist(),
            source=Source(counts_scale="actiwatch"),
        )
        days = analyze([record], Profile(timezone="UTC"), settings).days
        rhythm, _ = summarise_rhythm(days, settings.longterm.week_min_days)
        theirs.append(by_definition(table))
        ours.append({name: getattr(rhythm, name, None) for name in theirs[-1]})
    print(f"Insomnia, {len(people)} people: ours against the definition on the watch's own record")
    measured, reference = pd.DataFrame(ours, dtype=float), pd.DataFrame(theirs)
    for name, values in measured.items():
        known = values.notna()
        errors = (values - reference[name])[known]
        print(
            f"  {name}: {known.sum()} people,"
            f" means {values.mean():.3f} and {reference[name][known].mean():.3f},"
            f" mean absolute difference {errors.abs().mean():.3f}, r {values.corr(reference[name]):.3f}"
        )


def main() -> None:
    show_walking_bouts()
    show_rhythm()


if __name__ == "__main__":
    main()
