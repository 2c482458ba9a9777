"""Depresjon (Garcia-Ceja and colleagues, 2018) and Psykose (Jakobsen and colleagues, 2020).

Weeks of Actiwatch counts at the wrist, from patients and controls. `patients_simula_actiwatch` has a file
for each person. Many run on after the watch was taken off. The licence is not confirmed: fit nothing on it.
"""

import pandas as pd

from validation.datasets import root


def people() -> dict[str, pd.Series]:
    """Counts of consecutive minutes, indexed by the wearer's clock."""
    paths = sorted((root() / "patients_simula_actiwatch").glob("*_*.csv.gz"))
    return {
        path.name.split(".")[0]: pd.read_csv(path, parse_dates=["time"], index_col="time")["counts"]
        for path in paths
    }
