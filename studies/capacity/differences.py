"""The difference that trading makes to capacity, sample by sample."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cosim.arrays import Floats
from studies.capacity.summary import CONFIDENCE
from studies.simulation.cases import CASES

_COLUMNS = (
    *("case", "against", "samples", "mean_homes", "mean_homes_low", "mean_homes_high"),
    *("samples_higher", "samples_lower", "distinguishable", "feeder"),
)


def mean_interval(values: Floats) -> tuple[float, float, float]:
    """The mean, and the ends of Student's interval for it, which are NaN for one value."""
    count, mean = len(values), float(np.mean(values))
    if count < 2:
        return mean, np.nan, np.nan
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * np.std(values, ddof=1) / np.sqrt(count))
    return mean, mean - half, mean + half


def paired_differences(capacities: pd.DataFrame) -> pd.DataFrame:
    """Each trading case less its retail twin, by feeder. A fleet has first the sum, whose `feeder` is empty."""
    homes = capacities.pivot(index=["feeder", "sample"], columns="case", values="homes")
    rows = []
    for retail, trading in zip(CASES[:2], CASES[2:], strict=True):
        if retail in homes and trading in homes:
            gains = (homes[trading] - homes[retail]).unstack("feeder")
            if gains.shape[1] > 1:
                # Feeders share each sample's seed, so they are added up first and not taken as independent.
                gains.insert(0, "", gains.sum(axis=1, skipna=False))
            rows += [
                (trading, retail, *_figures(gain.dropna().to_numpy()), feeder)
                for feeder, gain in gains.items()
                if gain.notna().any()
            ]
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _figures(gains: Floats) -> tuple[float, ...]:
    mean, low, high = mean_interval(gains)
    higher, lower = int((gains > 0).sum()), int((gains < 0).sum())
    # A few samples that happen to agree have no spread, so their signs must also be too unlikely by chance.
    is_enough = 2 * 0.5 ** (higher + lower) <= 1 - CONFIDENCE
    return len(gains), mean, low, high, higher, lower, is_enough and (low > 0 or high < 0)
