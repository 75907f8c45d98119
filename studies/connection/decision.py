"""From the samples to a verdict and its limits, by one-sided tolerance limits that assume no distribution.

The k-th least of n samples is reached by a share of fresh ones that follows Beta(n + 1 - k, k) (Wilks). That
holds too if the k are set aside in turn, some by export and the rest by import (Tukey's equivalent blocks).
Weighted samples count as the equal ones with the same mean and variance, and the failure that was not seen
has the greatest weight (after Fay and Feuer). That is approximate, and errs on the safe side.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from cosim.arrays import Bools, Floats
from studies.connection.application import DIRECTIONS, Application
from studies.connection.meter import MeterLimit

ACCEPT, ACCEPT_WITH_LIMIT, REINFORCE = VERDICTS = "accept", "accept-with-limit", "reinforce"
ASSURANCE = 0.9
"""The chance that the samples were not so lucky as to overstate the confidence."""
_LIMIT_COLUMNS = ("limit_kw", "binding", "element")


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


def supported_confidence(weights: Floats, failing: Floats, limits: int = 1) -> Floats:
    """The share of fresh samples that pass, with `ASSURANCE`, if none, the first, the first two... of `failing` fail.

    `weights` are of all the samples, and `limits` is how many limits are chosen from them.
    """
    heaviest = weights.max()
    failed = limits * heaviest + np.r_[0, failing.cumsum()]
    weight = (limits * heaviest**2 + np.r_[0, (failing**2).cumsum()]) / failed
    passed = weights.sum() + heaviest - failed
    return np.where(passed > 1e-9, betaincinv(passed / weight, failed / weight, 1 - ASSURANCE), 0)


def fewest_samples(confidence: float, limits: int, most: int) -> int:
    """How many equal samples support this confidence in so many limits at once, or else `most`."""
    counts = np.arange(limits, most)
    enough = counts[betaincinv(counts + 1 - limits, limits, 1 - ASSURANCE) >= confidence]
    return int(enough[0]) if enough.size else most


def decide(application: Application, samples: pd.DataFrame, confidence: float) -> Decision:
    """From one supply's rows of the `samples` table. Both limits hold together at the confidence."""
    weights, names = samples["weight"].to_numpy(float), list(application.directions)
    fails = {name: ~samples[f"{name}_holds"].to_numpy(bool) for name in names}
    failing = (samples["already_breaks"] != "").to_numpy()

    def supported(is_failing: Bools, limits: int = 1) -> float:
        return float(supported_confidence(weights, weights[is_failing], limits)[-1])

    # Too few samples allow no failure at all.
    target = min(confidence, supported(np.zeros_like(failing)))
    if supported(failing) < target:
        limit = MeterLimit(0.0, *commonest_breach(samples[failing]))
        return Decision(REINFORCE, target, dict.fromkeys(names, limit), names[0], already_fails=True)
    if (unlimited := supported(np.any([*fails.values()], axis=0))) >= target:
        return Decision(ACCEPT, unlimited)

    limits: dict[str, MeterLimit] = {}
    names.sort(key=lambda name: weights[fails[name]].sum())
    for name in names:
        # The direction that fails less may use half of the failures that are still allowed.
        share = 1.0 if name == names[-1] else 0.5
        if supported(failing | fails[name]) >= share * target + (1 - share) * supported(failing):
            failing = failing | fails[name]
            continue
        count = len(limits) + (1 if name == names[-1] else 2)
        order = samples[f"{name}_limit_kw"].to_numpy().argsort(kind="stable")
        order = order[~failing[order]]
        left = supported_confidence(weights, np.r_[weights[failing], weights[order]], count)[failing.sum() :]
        dropped = max(int((left >= share * target + (1 - share) * left[0]).argmin()) - 1, 0)
        failing = failing | np.isin(np.arange(len(weights)), order[:dropped])
        kw, binding, element = (samples[f"{name}_{part}"].iloc[order[dropped]] for part in _LIMIT_COLUMNS)
        limits[name] = MeterLimit(float(kw), binding, element)
    useless = [
        name
        for name, limit in limits.items()
        if limit.kw <= 0 or (name == "import" and limit.kw < application.least_import_kw)
    ]
    tightest = min(
        useless or limits, key=lambda name: limits[name].kw / application.rating_kw(DIRECTIONS[name])
    )
    verdict = REINFORCE if useless else ACCEPT_WITH_LIMIT
    return Decision(verdict, supported(failing, len(limits)), limits, tightest)


def commonest_breach(failing: pd.DataFrame) -> tuple[str, str]:
    """The kind and element, among samples that fail without the new devices."""
    by_kind = failing.groupby("already_breaks")["weight"].sum()
    rows = failing[failing["already_breaks"] == by_kind.idxmax()]
    return str(by_kind.idxmax()), str(rows.groupby("already_element")["weight"].sum().idxmax())
