"""The spread of capacity over samples, and the ranking of feeders by it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

CONFIDENCE = 0.95
_SHARES = ("min_share", "median_share", "max_share")


def median_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """Two order statistics that hold the true median, and the least chance that they do.

    It assumes nothing of the distribution. Under six samples, even the whole range falls short of 95 %.
    """
    ordered, count = np.sort(values), len(values)
    chances = 1 - 2 * bdtr(np.arange((count + 1) // 2), count, 0.5)
    dropped = max(int((chances >= CONFIDENCE).sum()) - 1, 0)
    return ordered[dropped], ordered[-1 - dropped], float(chances[dropped])


def summarise(capacities: pd.DataFrame, homes: Mapping[str, int], failures: pd.DataFrame) -> pd.DataFrame:
    """A row for each feeder and case, least capacity first; then one for each feeder that gave no samples."""
    errors = failures.groupby("feeder", sort=False)["error"].first()
    rows = [
        {"feeder": feeder, "case": case, "rank": 0, "feeder_homes": homes[feeder], **_figures(samples)}
        for (feeder, case), samples in capacities.groupby(["feeder", "case"], sort=False)
    ]
    table = pd.DataFrame(rows)
    by_capacity = table.sort_values(["median_share", "min_share", "max_share"], kind="stable")
    table["rank"] = by_capacity.groupby("case").cumcount() + 1
    first_rank = table.groupby("feeder")["rank"].transform("first")
    table = table.loc[first_rank.sort_values(kind="stable").index]
    if lost := [feeder for feeder in errors.index if feeder not in set(table["feeder"])]:
        whole = dict.fromkeys(table.select_dtypes(int), "Int64")
        table = pd.concat([table.astype(whole), pd.DataFrame({"feeder": lost, "case": ""})])
    return table.assign(error=table["feeder"].map(errors).fillna("")).reset_index(drop=True)


def fleet_figures(summary: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By case: the least and greatest capacity of any sample, and the middle feeder's median."""
    return {
        str(case): {name: feeders[name].agg(name.removesuffix("_share")) for name in _SHARES}
        | {"binding": _commonest(feeders["binding"]), "feeders": len(feeders)}
        for case, feeders in summary[summary["case"] != ""].groupby("case", sort=False)
    }


def _figures(samples: pd.DataFrame) -> dict[str, Any]:
    figures: dict[str, Any] = {"samples": len(samples)}
    for unit in ("share", "homes", "kw"):
        values = samples[unit].to_numpy()
        figures |= {
            f"min_{unit}": values.min(),
            f"median_{unit}": np.median(values),
            f"max_{unit}": values.max(),
        }
        figures[f"median_{unit}_low"], figures[f"median_{unit}_high"], confidence = median_interval(values)
    binding = _commonest(samples["limit"])
    bound = samples[samples["limit"] == binding]
    cause = _commonest(bound["cause"])
    return figures | {
        "confidence": confidence,
        "binding": binding,
        "binding_cause": cause,
        "binding_element": _commonest(bound["element"][bound["cause"] == cause]),
        "binding_samples": len(bound),
        "samples_failing_with_none": int(samples["fails_with_none"].sum()),
        "samples_passing_again": int(samples["passes_again"].sum()),
    }


def _commonest(names: pd.Series) -> str | None:
    """Of those that are not empty; the first in the alphabet where several tie."""
    modes = names[names != ""].mode()
    return str(modes.iloc[0]) if len(modes) else None
