"""Indices that score a case from 0 to 1 (Zhou 2018, section 4; Long 2018, 3.4; Hutty 2021, 2.4)."""

import numpy as np

from cosim.arrays import Floats, ratio

_NEGLIGIBLE_COST = 0.005
"""Half of the smallest coin: a smaller difference is a tie."""


def value_tapping(cost: float, retail_cost: float, optimal_cost: float) -> float:
    """Eq. 17: the share of the possible saving that was made, and 0 where there is none to make."""
    possible = retail_cost - optimal_cost
    return 0.0 if abs(possible) < _NEGLIGIBLE_COST else (retail_cost - cost) / abs(possible)


def participation(costs: Floats, retail_costs: Floats) -> float:
    """Eq. 18, counting the homes that are no worse off."""
    return float(np.mean(costs <= retail_costs + _NEGLIGIBLE_COST)) if len(costs) else 1.0


def equality(costs: Floats) -> float:
    """Eqs. 19 to 21: one less the Gini coefficient of incomes, raised so that none is negative."""
    incomes = np.sort(-costs + max(costs.max(), 0))
    ranks = 2 * np.arange(1, len(incomes) + 1) - len(incomes) - 1
    return 1 - float(ratio(ranks @ incomes, len(incomes) * incomes.sum()))


def energy_balance(net_kw: Floats, generation_kw: Floats) -> float:
    """Eqs. 22 and 23, over gross consumption plus generation."""
    return 1 - float(ratio(np.abs(net_kw).sum(), (net_kw + 2 * generation_kw).sum()))


def peak_to_average(net_kw: Floats) -> float:
    """Eq. 24."""
    return float(ratio(np.abs(net_kw).max(), np.abs(net_kw).mean(), 1.0))


def power_flatness(net_kw: Floats, worst_peak_to_average: float) -> float:
    """Eq. 25, against the peakiest of the cases being compared, so figures from different runs do not compare."""
    return 1 - peak_to_average(net_kw) / worst_peak_to_average


def self_sufficiency(net_kw: Floats, generation_kw: Floats) -> float:
    """Eqs. 26 to 28: the share of consumption that the community does not import."""
    return 1 - float(ratio(np.maximum(net_kw, 0).sum(), (net_kw + generation_kw).sum()))


def self_consumption(net_kw: Floats, pv_kw_sum: float) -> float:
    """The share of PV output that stays in the community, and 0 with no PV."""
    return max(1 - float(ratio(np.maximum(-net_kw, 0).sum(), pv_kw_sum, 1.0)), 0.0)


def fairness(served_shares: Floats) -> float:
    """Jain's index: 1 when all homes keep the same share of what they wanted, 1/n when one home keeps it all."""
    return float(ratio(served_shares.sum() ** 2, len(served_shares) * (served_shares**2).sum(), 1.0))
