"""Simulated and altered walks, for what no public recording holds: very slow, limping and short ones."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from actimodels.placement import Placement
from validation.datasets.recording import Recording

NOISE_G = 0.004
RUNNING_SPM = 150


def rest(seconds: float, placement: Placement = "wrist", rate_hz: float = 50, seed: int = 0) -> Recording:
    """A sensor that lies still with +y up."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    xyz = np.random.default_rng(seed).normal((0, 1, 0), NOISE_G, (len(times_s), 3))
    return Recording("simulated", "simulated", placement, rate_hz, times_s, xyz, steps=0)


def walk(
    steps: int,
    cadence_spm: float = 108,
    placement: Placement = "wrist",
    rate_hz: float = 50,
    limp: float = 0,
    rest_s: float = 5,
    seed: int = 0,
) -> Recording:
    """A walk between two rests, with +y up and +x forward.

    The body bounces once a step, harder with the square of the cadence, and sways once a stride. With
    `limp`, one foot's steps are shorter and weaker by that share and the other's longer and stronger.
    """
    random = np.random.default_rng(seed)
    sides = (-1.0) ** np.arange(steps)
    edges_s = rest_s + np.cumsum(
        [0, *(60 / cadence_spm * (1 + limp * sides) * random.normal(1, 0.03, steps))]
    )
    still = rest(edges_s[-1] + rest_s, placement, rate_hz, seed)
    phase = np.interp(still.times_s, edges_s, np.arange(steps + 1))
    step, stride = 2 * np.pi * phase, np.pi * phase
    envelope = np.clip(4 * np.minimum(phase, steps - phase), 0, 1)
    size_g = (0.4 if cadence_spm >= RUNNING_SPM else 0.22) * (cadence_spm / 108) ** 2

    up = size_g * (1 + limp * np.sin(stride)) * (0.2 * np.cos(2 * step) - np.cos(step))
    forward, sideways = 0.5 * size_g * np.sin(step), 0.07 * np.sin(stride)
    if placement == "wrist":
        forward = 0.6 * size_g * np.sin(stride) + 0.2 * size_g * np.sin(step)
    elif placement in ("ankle", "pocket", "thigh"):
        swing = np.maximum(np.sin(stride), 0)  # this leg is in the air every other step
        reach_g = size_g * (4 if placement == "ankle" else 1.5)
        forward = reach_g * (swing * np.sin(step) - swing**2 * np.maximum(-np.sin(step), 0))
        up = 0.5 * up + reach_g * (swing**2 - 0.25)
    xyz = still.xyz + envelope[:, np.newaxis] * np.column_stack([forward, up, sideways])
    return replace(still, xyz=xyz, steps=steps, step_times_s=(edges_s[1:] + edges_s[:-1]) / 2)


def joined(*parts: Recording) -> Recording:
    """One after another, at the rate and placement of the first."""
    first = parts[0]
    starts = np.cumsum([0, *(len(part.xyz) for part in parts)])
    period_s = first.times_s[1] - first.times_s[0]
    step_times_s = np.concatenate([part.step_times_s + starts[n] * period_s for n, part in enumerate(parts)])
    return replace(
        first,
        times_s=np.arange(starts[-1]) * period_s,
        xyz=np.concatenate([part.xyz for part in parts]),
        steps=len(step_times_s),
        step_times_s=step_times_s,
    )


def slowed(recording: Recording, factor: float) -> Recording:
    """The same movements made more slowly, so with accelerations smaller by the square of the factor."""
    three_seconds = round(3 / np.median(np.diff(recording.times_s)))
    mean = uniform_filter1d(recording.xyz, three_seconds, axis=0)
    xyz = mean / np.linalg.norm(mean, axis=1, keepdims=True) + (recording.xyz - mean) / factor**2
    return replace(recording, rate_hz=None, times_s=recording.times_s * factor, xyz=xyz)


def between_rests(recording: Recording, rest_s: float = 12) -> Recording:
    """A piece of a real walk, with the sensor held still in the same orientation before and after."""
    still = rest(rest_s, recording.placement, 1 / float(np.median(np.diff(recording.times_s))))
    mean = recording.xyz.mean(axis=0)
    held = replace(still, xyz=still.xyz - (0, 1, 0) + mean / np.linalg.norm(mean))
    return joined(held, recording, held)
