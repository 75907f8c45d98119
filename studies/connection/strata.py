"""Spend the samples where they decide the limit, by double sampling for stratification.

Who has which device matters most, and is quick to draw. So many streets are drawn and ranked by a rough estimate
of their room, and the tightest are simulated most often. Each sample's weight is the number of streets that it
stands for, so a poor ranking costs precision and causes no bias.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.schedule import Schedule
from cosim.seeds import random_stream
from cosim.verdict import worst_case
from households.population.equipment import Equipment
from studies.capacity.headroom import EXPORT, IMPORT
from studies.capacity.sampling import Sampler
from studies.connection.application import DEVICES, Application
from studies.connection.decision import decide, fewest_samples
from studies.simulation.scenario import Scenario

FIRST_SAMPLES, MOST_SAMPLES = 300, 1200
"""Where the user gives no number."""

_SETTLED_GAP = 0.14
"""Where twice the allowed risk would raise a limit by this share, the first samples fix it to about 2.5 %."""
_STRATA = ((16, 8), (34, 5), (150, 7))
"""In one block, from the tightest: how many streets are drawn, and how many of those are simulated."""
_DRAWN, _SIMULATED = map(sum, zip(*_STRATA, strict=True))
_HEAVIEST = max(drawn / simulated for drawn, simulated in _STRATA)
_HEAVIEST_SHARE_OF_RISK = 0.22
"""If one sample stood for more of the failures allowed, it alone would move the limit."""
_PLAIN_PER_BLOCK = 15
_DEMAND_KW = {EXPORT: 0.3, IMPORT: 1.0}
_SHARE_OF_RATING = {
    EXPORT: {"pv": -0.9, "battery": -0.2},
    IMPORT: {"ev": 0.4, "heat_pump": 0.7, "battery": 0.4},
}
"""What a neighbour roughly draws at the hardest time of day."""


class Block(NamedTuple):
    """The streets of one task, by number."""

    numbers: range
    is_ranked: bool = False
    compares_supplies: bool = False

    @property
    def samples(self) -> int:
        return _SIMULATED if self.is_ranked else len(self.numbers)


def plan_blocks(street: Scenario, application: Application, samples: int, confidence: float) -> list[Block]:
    """Other supplies would rank the streets otherwise, so are compared on the fewest plain samples that suffice."""
    compared = fewest_samples(confidence, len(application.directions), samples)
    ranked = (samples - compared) // _SIMULATED
    if not _can_rank(street) or ranked * _DRAWN * (1 - confidence) * _HEAVIEST_SHARE_OF_RISK < _HEAVIEST:
        ranked = 0
    plain = samples - ranked * _SIMULATED
    return [
        *(Block(part, compares_supplies=True) for part in _split(1, compared, _PLAIN_PER_BLOCK)),
        *(Block(part, is_ranked=True) for part in _split(plain + 1, plain + ranked * _DRAWN, _DRAWN)),
        *(Block(part) for part in _split(compared + 1, plain, _PLAIN_PER_BLOCK)),
    ]


def further_blocks(
    done: Sequence[Block], application: Application, rows: pd.DataFrame, confidence: float
) -> list[Block]:
    """As many more as it takes to steady the limits, after the `rows` of the first samples."""
    gap = 0.0
    for name, limit in decide(application, rows, confidence).limits.items():
        risk = min(2 * (1 - confidence), 0.75)
        riskier_kw = np.quantile(
            rows[f"{name}_limit_kw"], risk, weights=rows["weight"], method="inverted_cdf"
        )
        gap = max(gap, (riskier_kw - limit.kw) / max(limit.kw, 0.01))
    more = int(min(len(rows) * (gap / _SETTLED_GAP) ** 2, MOST_SAMPLES)) - len(rows)
    last = max(block.numbers[-1] for block in done)
    if any(block.is_ranked for block in done):
        return [Block(part, True) for part in _split(last + 1, last + more // _SIMULATED * _DRAWN, _DRAWN)]
    return [Block(part) for part in _split(last + 1, last + more, _PLAIN_PER_BLOCK)]


def chosen_samples(block: Block, sampler: Sampler, application: Application) -> dict[int, float]:
    """The weight of each street to simulate, by its number."""
    if not block.is_ranked:
        return dict.fromkeys(block.numbers, 1.0)
    streets = [sampler.draw(number).equipment for number in block.numbers]
    ranked = np.array(block.numbers)[_room(sampler.scenario, streets, application).argsort(kind="stable")]
    weights: dict[int, float] = {}
    start = random_stream(sampler.scenario.study.seed, "strata", block.numbers.start).random()
    for drawn, simulated in _STRATA:
        # Evenly spaced from a random start, so that each street of a stratum has the same chance.
        ranks = ((start + np.arange(simulated)) * drawn / simulated).astype(int)
        weights |= dict.fromkeys(ranked[ranks].tolist(), drawn / simulated)
        ranked = ranked[drawn:]
    return weights


def _can_rank(street: Scenario) -> bool:
    """Where devices fall by chance, on phases that are known."""
    households = street.study.households
    is_dealt = households.types or any(0 < getattr(households, name).share < 1 for name in DEVICES)
    return bool(is_dealt) and not any(each.is_phase_assumed for each in street.grid.feeder.customers)


def _room(scenario: Scenario, streets: Sequence[Sequence[Equipment]], application: Application) -> Floats:
    """[streets] roughly what share of its rating the applicant could use; below 0 where a limit is broken."""
    grid = worst_case(scenario.source.grids(scenario.grid, scenario.source.ends_v))
    column = [home.name for home in streets[0]].index(application.household)
    room = np.full(len(streets), np.inf)
    for direction, shares in _SHARE_OF_RATING.items():
        net_kw = np.zeros((len(streets), len(scenario.customers)))
        net_kw[:, : len(streets[0])] = [[_devices_kw(home, shares) for home in homes] for homes in streets]
        net_kw += _DEMAND_KW[direction]
        net_kw[:, column] = 0
        before = grid.check(Schedule.of_net_power(net_kw)).excess
        net_kw[:, column] = direction * application.rating_kw(direction) * bool(application.new.kw(direction))
        rise = np.maximum(grid.check(Schedule.of_net_power(net_kw)).excess - before, 1e-9)
        room = np.minimum(room, np.nan_to_num((-before / rise).min(axis=1)))
    return room


def _devices_kw(home: Equipment, shares: dict[str, float]) -> float:
    return sum(share * device.kw for name, share in shares.items() if (device := getattr(home, name)))


def _split(first: int, last: int, size: int) -> list[range]:
    return [range(start, min(start + size, last + 1)) for start in range(first, last + 1, size)]
