"""Simulated inputs that were also given to mobgap 1.2.0 and scikit-digital-health 0.17.18.

numpy promises that RandomState's streams never change.
"""

import numpy as np


def walks():
    """Rows of pause before, length in seconds and steps."""
    random = np.random.RandomState(7)
    lengths = np.concatenate(([10, 11, 30, 31, 60, 61], 6 + random.lognormal(2.6, 1.1, 54).astype(int)))
    steps = (lengths * random.uniform(1.1, 2.1, len(lengths))).astype(int)
    return np.column_stack((random.randint(4, 200, len(lengths)), lengths, steps))


def hip_counts():
    """A day by the minute, with a calm night from 00:30 to 06:30 and never a long run of zeros."""
    random = np.random.RandomState(11)
    spells = np.repeat(random.rand(1440) < 0.4, random.randint(1, 9, 1440))[:1440]
    counts = np.where(spells, random.randint(100, 3000, 1440), random.randint(1, 100, 1440))
    counts[30:390] = random.randint(1, 30, 360)
    counts[1320:] = random.randint(30, 100, 120)
    return counts
