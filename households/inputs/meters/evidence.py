"""What the values of a series show about its role, whatever it is called."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Floats
from cosim.io.series import DAY_S, HOUR_S, Intervals
from cosim.io.tabular.clocks import standard_offset_s

_LIKE_AN_ARCH = 0.9


def on_one_grid(series: Sequence[Intervals]) -> tuple[Intervals, Floats]:
    """Periods that span them all, and their values on those as [series, periods]."""
    first = series[0]
    if all(np.array_equal(data.start_s, first.start_s) for data in series):
        return first, np.array([data.values for data in series])
    step_s = min(float(np.min(data.end_s - data.start_s)) for data in series)
    start_s = np.arange(
        min(data.start_s[0] for data in series), max(data.end_s[-1] for data in series), step_s
    )
    values = np.array([data.means(start_s, step_s) for data in series])
    return Intervals(start_s, start_s + step_s, values[0]), values


def never_falls(values: Floats) -> bool:
    rises = np.diff(values[~np.isnan(values)])
    return bool(len(rises) and (rises < 0).mean() <= 0.002)


def are_running_totals(series: Sequence[Intervals]) -> bool:
    """Whether these are all registers, of which some may stand still for long, or for good."""
    rises = (np.diff(data.values) for data in series)
    # An even ramp is a made-up profile, not a register.
    is_uneven = (len(np.unique(steps[steps > 0].round(6))) >= 8 for steps in rises)
    return all(never_falls(data.values) for data in series) and any(is_uneven)


def is_mean_of(mean: Intervals, others: Sequence[Intervals]) -> bool:
    values = on_one_grid([mean, *others])[1]
    return bool(np.isclose(values[0], values[1:].mean(axis=0), rtol=0.02, atol=0.002).mean() > 0.9)


def is_index(values: Floats) -> bool:
    """A count of rows or periods, which may start again each day, or one long number such as an ID."""
    known = values[~np.isnan(values)]
    if len(known) < 2 or (known % 1).any():
        return False
    rises = np.abs(np.diff(known))
    is_count = len(known) >= 4 and (rises == 1).mean() >= 0.66 and ((rises == 1) | (rises >= 22)).mean() > 0.9
    return bool(
        (is_count and len(np.unique(known)) >= min(len(known), 23))
        or (known.min() >= 1e6 and not rises.any())
    )


def follows_the_sun(data: Intervals, timezone: str) -> bool | None:
    """Whether it is nil at night and centred on noon. None if the readings do not span a day and a night."""
    known = ~np.isnan(data.values)
    hours = (data.start_s[known] + standard_offset_s(timezone)) % DAY_S / HOUR_S
    size = np.abs(data.values[known])
    night, noon = size[(hours >= 22) | (hours < 3)], size[(hours >= 10) & (hours < 14)]
    if not len(night) or not len(noon) or not size.any():
        return None
    noon_h = hours @ size / size.sum()
    if night.mean() >= 0.01 * noon.mean() or not 10 < noon_h < 14.5 or (noon > 0).mean() < 0.8:
        return False
    hour = hours.astype(int)
    by_hour = np.bincount(hour, size, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
    # A car or a heater that runs by day is a block, where sunlight is an arch, some 8 to 16 hours wide.
    arches = np.cos(np.pi * np.clip((np.arange(24) + 0.5 - noon_h) / np.c_[[8, 12, 16]], -0.5, 0.5))
    return bool((by_hour > 0).sum() >= 6 and np.corrcoef(by_hour, arches)[0, 1:].max() > _LIKE_AN_ARCH)


def take_turns(series: Sequence[Intervals]) -> bool:
    """Whether just one is above zero at nearly every time, as with tariff registers, or import and export."""
    grid, values = on_one_grid(series)
    is_known = ~np.isnan(values).all(axis=0)
    active, days = np.nan_to_num(values[:, is_known]) > 0, (grid.end_s - grid.start_s)[is_known].sum() / DAY_S
    if active.shape[1] < 4 or (active.sum(axis=0) == 1).mean() <= 0.85:
        return False
    return bool(
        np.count_nonzero(np.diff(active.argmax(axis=0))) >= max(days / 2, 1) and active.any(axis=1).all()
    )


def sum_among(series: Sequence[Intervals]) -> int | None:
    """Which series, if any, is the sum of all the others."""
    if len(series) < 3:
        return None
    at = int(np.argmax([np.nansum(data.values) for data in series]))
    total, step_s = series[at], float(np.min(series[at].end_s - series[at].start_s))
    sample = np.flatnonzero(total.values > 0)
    sample = sample[:: max(len(sample) // 200, 1)]
    if len(np.unique(total.values[sample])) < 3:
        return None
    others = np.nan_to_num(
        [data.means(total.start_s[sample], step_s) for data in series if data is not total]
    )
    shares = others / total.values[sample]
    # Homes made by scaling one profile may add up by chance.
    are_scaled_copies = np.ptp(shares, axis=1).max() < 1e-3
    return at if (np.abs(shares.sum(axis=0) - 1) < 0.01).mean() > 0.9 and not are_scaled_copies else None


def leaves_out_own_use(drawn_kw: Floats, export_kw: Floats, pv_kw: Floats) -> bool:
    """Whether "consumption" is import: a home's whole demand is never less than the PV that it kept."""
    kept_kw = pv_kw - export_kw
    is_keeping = kept_kw > 0.05
    return bool(is_keeping.any() and (drawn_kw < 0.9 * kept_kw - 0.02)[is_keeping].mean() > 0.1)
