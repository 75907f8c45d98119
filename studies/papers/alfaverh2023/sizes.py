"""The Monte Carlo draws of each home's devices (IV-A), as types of household that a study file can hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.seeds import random_stream
from households.devices.household_types import HouseholdType

_VARIANTS = 25
_WEEKLY_MILES_PER_DAILY_KM = 7 / 1.609344


def sampled_types(types: Sequence[HouseholdType], seed: int) -> list[dict[str, Any]]:
    """Each type as many equally likely variants, named "TYPE #NUMBER", with sizes drawn for each."""
    random, variants = random_stream(seed, "sizes"), []
    for kind in types:
        for number in range(_VARIANTS):
            owned = {name: sizes for name, sizes in _sizes(random).items() if getattr(kind, name) is not None}
            variants.append({"name": f"{kind.name} #{number}", "weight": kind.weight / _VARIANTS, **owned})
    return variants


def _sizes(random: np.random.Generator) -> dict[str, dict[str, float]]:
    """The text gives the distance, the target charge and the spread of PV. Table 4 stands in for its charts."""
    sizes = {
        "pv": {"kw": random.choice([3, 3, 3, 4]) * max(random.normal(1, 0.15), 0.1)},
        # A mean of 4.2 kWh, up to Table 4's largest, and used from 20 % to 80 %.
        "battery": {"kwh": 0.6 * random.uniform(2.4, 6.0)},
        "ev": {
            "kwh": random.uniform(40, 60),
            "ready_share": random.uniform(0.65, 0.8),
            "weekly_miles": max(random.normal(39.9, 10), 0) * _WEEKLY_MILES_PER_DAILY_KM,
        },
    }
    return {name: {key: round(float(size), 3) for key, size in own.items()} for name, own in sizes.items()}
