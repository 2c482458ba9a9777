"""Simulated riders and sitters, for what no public recording holds at the waist."""

from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfilt

from actimodels.placement import Placement
from validation.datasets.recording import Floats, Recording
from validation.simulated_gait import rest

RATE_HZ = 50


def _noise(random: np.random.Generator, length: int, band_hz: tuple[float, float], rms_g: float) -> Floats:
    noise = sosfilt(butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos"), random.standard_normal(length))
    return np.asarray(rms_g * noise / noise.std())


def car(minutes: float, bounce_g: float = 0.05, placement: Placement = "waist", seed: int = 0) -> Recording:
    """A seated passenger with +y up, on a road whose roughness wanders.

    The car bounces on its springs at 1 to 2 Hz and the body on its seat at 4 to 6 Hz. Rolling and pitching
    are half as strong, and braking and cornering are slow.
    """
    random, still = np.random.default_rng(seed), rest(60 * minutes, placement, RATE_HZ, seed)
    length = len(still.xyz)
    roughness = np.exp(_noise(random, length, (0.005, 0.1), 0.35))
    xyz = still.xyz.copy()
    xyz[:, 1] += roughness * sum(_noise(random, length, band, bounce_g) for band in ((1, 2), (4, 6)))
    for axis in (0, 2):
        xyz[:, axis] += roughness * _noise(random, length, (0.5, 3), bounce_g / 2)
        xyz[:, axis] += _noise(random, length, (0.01, 0.15), 0.07)
    return replace(still, name="simulated car", xyz=xyz)


def pedalling(minutes: float, rpm: float = 70, placement: Placement = "thigh") -> Recording:
    """A knee that rises 20 cm with each turn, or a trunk that rocks with it and nods with each thrust."""
    still = rest(60 * minutes, placement, RATE_HZ)
    speed = 2 * np.pi * rpm / 60
    turn = speed * still.times_s
    if placement in ("waist", "chest"):
        motion = [0.02 * np.sin(2 * turn + 1), 0.025 * np.sin(2 * turn), 0.12 * np.sin(turn)]
    else:
        rise_g = 0.1 * speed**2 / 9.81
        motion = [0.4 * rise_g * np.cos(turn), rise_g * np.sin(turn), 0.05 * np.sin(turn)]
    return replace(still, name="simulated pedalling", xyz=still.xyz + np.column_stack(motion))
