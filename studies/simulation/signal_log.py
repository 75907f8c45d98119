"""What the operator told whom, in which round, and for which limit."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.columns import Columns
from cosim.grid_state import Limits
from cosim.loop import DayOutcome
from cosim.schedule import by_step
from cosim.signals import NO_LIMIT, Signal, Tender
from households.scheduling.delivery import StreetDelivery
from markets.market import Clearing

_Told = tuple[int, str, Bools, Floats, Ints]
"""A round, the kind of signal, and for each step and home: whether it was sent, its value and its limit."""


def signals_table(
    times: pd.DatetimeIndex,
    names: pd.Categorical,
    limits: Limits,
    outcome: DayOutcome[Clearing, StreetDelivery],
) -> Columns:
    """A row for each changed cap, each request, each network price of the last round, and each cut in delivery."""
    rows = []
    for number, kind, was_sent, values, limit in _told(outcome):
        steps, homes = np.nonzero(was_sent)
        rows.append(
            (
                steps,
                homes,
                np.full(len(steps), number),
                np.array([kind], object).repeat(len(steps)),
                values[was_sent],
                limit[was_sent],
            )
        )
    steps, homes, numbers, kinds, values, limit = map(np.concatenate, zip(*rows, strict=True))

    def label(labels: tuple[str, ...]) -> np.ndarray:
        return np.array([*labels, ""], dtype=object)[limit]

    return {
        "time": times[steps],
        "round": numbers,
        "household": names[homes],
        "signal": kinds,
        "value": values,
        "kind": label(limits.kind),
        "element": label(limits.element),
        "phase": label(limits.phase),
    }


def _told(outcome: DayOutcome[Clearing, StreetDelivery]) -> Iterator[_Told]:
    before = Signal.silent(outcome.signals[0].reach)
    for number, signal in enumerate(outcome.signals, start=1):
        # An envelope is listed only where it takes something away; envelopes.csv has all of it.
        binds_export = signal.min_kw > signal.reach.lowest_kw + 1e-9 if signal.is_envelope else True
        binds_import = signal.max_kw < signal.reach.highest_kw - 1e-9 if signal.is_envelope else True
        yield (
            number,
            "min_kw",
            (signal.min_kw != before.min_kw) & binds_export,
            signal.min_kw,
            signal.limit_behind_min,
        )
        yield (
            number,
            "max_kw",
            (signal.max_kw != before.max_kw) & binds_import,
            signal.max_kw,
            signal.limit_behind_max,
        )
        for tender in signal.tenders[len(before.tenders) :]:
            yield from _requests(number, tender)
        before = signal
    last_round, price = len(outcome.signals), outcome.plans[-1].network_price
    yield last_round, "network_price", np.abs(price) > 1e-7, price, _priced_limit(before, outcome.plans[-1])
    # A step is listed once, at its mean, for the limit behind its last cut.
    cut, periods = outcome.real_time_cuts, outcome.delivery.periods
    limit = reduce(
        lambda old, new: np.where(new == NO_LIMIT, old, new), by_step(cut.limit, periods).swapaxes(0, 1)
    )
    yield last_round, "curtailed_to_kw", limit != NO_LIMIT, by_step(cut.net_kw, periods).mean(axis=1), limit


def _requests(number: int, tender: Tender) -> Iterator[_Told]:
    """The value is the whole need that a home is invited to help with, in kW at the best placed home."""
    need_kw, limit = np.append(-tender.needs.bound, 0), np.append(tender.needs.limit, NO_LIMIT)
    for kind, direction in (("turn_up_kw", 1), ("turn_down_kw", -1)):
        yield (
            number,
            kind,
            tender.direction == direction,
            np.maximum(need_kw[tender.row], 0),
            limit[tender.row],
        )


def _priced_limit(signal: Signal, plan: Clearing) -> Ints:
    """For each step and home, the limit that the home weighs on most among those that the plan fills."""
    limit, weight = np.full(signal.min_kw.shape, NO_LIMIT), np.zeros(signal.min_kw.shape)
    if rows := signal.rows:
        room_kw = rows.bound - (rows.coefficients * plan.schedule.net_kw[rows.step]).sum(axis=1)
        # A dispatch that only feels a charge may fill none, so slack rows count too, but for less.
        weights = np.abs(rows.coefficients) / (1 + 1e3 * np.maximum(room_kw, 0))[:, None]
        for step, number, row in zip(rows.step, rows.limit, weights, strict=True):
            limit[step, row > weight[step]] = number
            weight[step] = np.maximum(weight[step], row)
    return limit
