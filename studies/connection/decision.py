"""From the samples to a verdict and its limits, by one-sided tolerance limits that assume no distribution.

The k-th least of n samples is reached by a share of fresh ones that follows Beta(n + 1 - k, k) (Wilks). That
holds too if the k are set aside in turn, some by export and the rest by import (Tukey's equivalent blocks).
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from studies.connection.application import DIRECTIONS, Application
from studies.connection.meter import MeterLimit

ACCEPT, ACCEPT_WITH_LIMIT, REINFORCE = VERDICTS = "accept", "accept-with-limit", "reinforce"
ASSURANCE = 0.9
"""The chance that the samples were not so lucky as to overstate the confidence."""


@dataclass(frozen=True)
class Decision:
    """`limits` has "export" and "import", where the home needs one."""

    verdict: str
    supported_confidence: float
    limits: dict[str, MeterLimit] = field(default_factory=dict)
    tightest: str = ""
    """The direction whose limit decides the verdict."""
    already_fails: bool = False
    """Whether the feeder fails too often without the new devices for anything to be accepted."""

    @property
    def binding(self) -> MeterLimit | None:
        return self.limits.get(self.tightest)

    def limit_kw(self, direction: str) -> float | None:
        return self.limits[direction].kw if direction in self.limits else None


def supported_confidence(samples: int, rank: int) -> float:
    """The share of fresh samples that reach the `rank`-th least of so many, with `ASSURANCE`."""
    return float(betaincinv(samples + 1 - rank, rank, 1 - ASSURANCE)) if rank <= samples else 0.0


def tolerance_rank(samples: int, confidence: float) -> int:
    """The highest rank, from 1 for the least, that supports this confidence; 1 if none does."""
    ranks = np.arange(1, samples + 1)
    return max(1, int((betaincinv(samples + 1 - ranks, ranks, 1 - ASSURANCE) >= confidence).sum()))


def fewest_samples(confidence: float, limits: int, most: int) -> int:
    """How many it takes to support this confidence in so many limits at once, or else `most`."""
    return next((n for n in range(1, most) if supported_confidence(n, limits) >= confidence), most)


def decide(application: Application, samples: pd.DataFrame, confidence: float) -> Decision:
    """From one supply's rows of the `samples` table. Both limits hold together at the confidence."""
    count, names = len(samples), list(application.directions)
    rank = tolerance_rank(count, confidence)
    supported = supported_confidence(count, rank)
    failing = samples[samples["already_breaks"] != ""]
    if len(failing) >= rank:
        kind = failing["already_breaks"].mode()[0]
        limit = MeterLimit(0.0, kind, failing["already_element"][failing["already_breaks"] == kind].mode()[0])
        return Decision(REINFORCE, supported, dict.fromkeys(names, limit), names[0], already_fails=True)
    if (~samples[[f"{name}_holds" for name in names]].all(axis=1)).sum() < rank:
        return Decision(ACCEPT, supported)

    rest, left, limits = samples.drop(failing.index), rank - len(failing), {}
    names.sort(key=lambda name: -rest[f"{name}_holds"].sum())
    for name in names:
        own = left if name == names[-1] else left // 2
        if own == 0 and (name == names[-1] or not rest[f"{name}_holds"].all()):
            own, rank, left = 1, rank + 1, left + 1
        holding = rest[rest[f"{name}_holds"]]
        if len(rest) - len(holding) < max(own, 1):
            rest, left = holding, left - (len(rest) - len(holding))
            continue
        rest, left = rest.sort_values(f"{name}_limit_kw", kind="stable").iloc[own - 1 :], left - own
        limits[name] = MeterLimit(*rest.iloc[0][[f"{name}_limit_kw", f"{name}_binding", f"{name}_element"]])
    useless = [
        name
        for name, limit in limits.items()
        if limit.kw <= 0 or (name == "import" and limit.kw < application.least_import_kw)
    ]
    tightest = min(
        useless or limits, key=lambda name: limits[name].kw / application.rating_kw(DIRECTIONS[name])
    )
    verdict = REINFORCE if useless else ACCEPT_WITH_LIMIT
    return Decision(verdict, supported_confidence(count, rank), limits, tightest)
