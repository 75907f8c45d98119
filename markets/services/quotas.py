"""Share what is needed between the homes that bid, max-min fairly (Zhou 2020, Fig. 3)."""

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.signals import Tender

NEGLIGIBLE_KW = 1e-5
_PASSES_PER_NEED = 6


def fair_quotas_kw(tender: Tender, bids_kw: Floats) -> Floats:
    """[steps, homes] the most that each home may provide."""
    needs, quotas_kw = tender.needs, np.zeros_like(bids_kw)
    for step in np.unique(needs.step):
        rows = needs.step == step
        relief = -needs.coefficients[rows] * tender.direction[step]
        helps = tender.invited[rows] & (relief > 0)
        quotas_kw[step] = _step_quotas_kw(bids_kw[step], relief, helps, -needs.bound[rows])
    return quotas_kw


def _step_quotas_kw(bids_kw: Floats, relief: Floats, helps: Bools, need_kw: Floats) -> Floats:
    """Meet the largest shortfall first. Needs are revisited, since meeting one can add to another."""
    quotas_kw = np.zeros_like(bids_kw)
    for _ in range(_PASSES_PER_NEED * len(need_kw)):
        can_rise = (helps & (quotas_kw < bids_kw)).any(axis=1)
        shortfall_kw = np.where(can_rise, need_kw - relief @ quotas_kw, 0)
        row = shortfall_kw.argmax()
        if shortfall_kw[row] <= NEGLIGIBLE_KW:
            break
        homes = helps[row]
        quotas_kw[homes] = _levelled_up_kw(
            quotas_kw[homes], bids_kw[homes], relief[row, homes], shortfall_kw[row]
        )
    return quotas_kw


def _levelled_up_kw(quotas_kw: Floats, bids_kw: Floats, relief: Floats, shortfall_kw: float) -> Floats:
    """Raise the quotas to one level, each stopping at its bid, until the shortfall is made up."""
    levels_kw = np.concatenate([quotas_kw, bids_kw])
    order = levels_kw.argsort()
    slopes = np.maximum(np.concatenate([relief, -relief])[order].cumsum(), 0)
    gained_kw = np.concatenate([[0], (slopes[:-1] * np.diff(levels_kw[order])).cumsum()])
    return np.clip(np.interp(shortfall_kw, gained_kw, levels_kw[order]), quotas_kw, bids_kw)
