"""What the values of a series show about its role, whatever it is called."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Floats
from cosim.io.series import DAY_S, HOUR_S, Intervals
from cosim.io.tabular.clocks import standard_offset_s

_LIKE_AN_ARCH = 0.9
_MOST_SUBTOTALS = 10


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
    hours, size = _hours(data, timezone)[known], np.abs(data.values[known])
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


def _hours(data: Intervals, timezone: str) -> Floats:
    return (data.start_s + standard_offset_s(timezone)) % DAY_S / HOUR_S


def never_stops(data: Intervals) -> bool:
    """Whether it has a base load by day and night, as a home's fridge gives, and as PV and export lack."""
    known = data.values[~np.isnan(data.values)]
    is_long_enough = len(known) * (data.end_s[0] - data.start_s[0]) >= DAY_S
    return bool(is_long_enough and np.quantile(known, 0.05) > 0.05 * known.mean() > 0)


def stops_often(data: Intervals) -> bool:
    return bool((data.values == 0).mean() > 0.2)


def rests_at_night(data: Intervals, timezone: str) -> bool:
    """Whether it is nil in the small hours of days on which it is used, as gas and water are."""
    day = ((data.start_s + standard_offset_s(timezone)) // DAY_S).astype(int)
    is_used = np.isin(day, day[data.values > 0]) & ~np.isnan(data.values)
    is_on, is_night = data.values[is_used] != 0, np.abs(_hours(data, timezone)[is_used] - 2.5) < 2
    # A meter that counts in large units is often nil too, but by day as well.
    return bool(is_night.sum() >= 4 and is_on[is_night].mean() < 0.3 * is_on.mean())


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


def sampled(series: Sequence[Intervals]) -> Floats:
    """[series, times] at some hundreds of the times when the largest is above zero. Gaps count as nothing."""
    largest = max(series, key=lambda data: np.nansum(np.maximum(data.values, 0)))
    at = np.flatnonzero(largest.values > 0)
    start_s, step_s = largest.start_s[at[:: max(len(at) // 400, 1)]], np.min(largest.end_s - largest.start_s)
    return np.nan_to_num([data.means(start_s, float(step_s)) for data in series])


def could_be_total(total: Floats, parts: Floats) -> bool:
    """A total may include losses and other homes, or be net of export. It is not small and unrelated."""
    summed = parts.sum(axis=0)
    if len(total) < 24 or (total < 0).any() or (total >= 0.9 * summed).mean() > 0.5:
        return True
    return bool(np.ptp(total) and np.ptp(summed) and np.corrcoef(total, summed)[0, 1] > 0.9)


def summaries_among(values: Floats, is_called_mean: Sequence[bool]) -> dict[int, str]:
    """Which rows of `sampled` series are "a mean" of the others, or "a total" of two or more."""
    found: dict[int, str] = {}
    rest = np.argsort(values.sum(axis=1), kind="stable").tolist()
    largest, others = values[rest[-1]], values[rest[:-1]]
    # Made-up homes may be spaced evenly about one of them, so a mean needs its name or its total too.
    has_total = _is_sum(largest * len(others) / (len(others) - 1), others)
    mean = (others if has_total else values).mean(axis=0)
    for row in np.flatnonzero(np.isclose(values, mean, rtol=0.02, atol=0.002).mean(axis=1) > 0.9).tolist():
        if has_total or is_called_mean[row]:
            found[row] = "a mean"
    rest = [row for row in rest if row not in found]
    # Smallest first, so that a total's parts do not include the subtotals.
    for row in rest[2:][-_MOST_SUBTOTALS:]:
        parts = values[[other for other in rest[: rest.index(row)] if other not in found]]
        if _is_sum(values[row], parts) or _is_sum(values[row], _likely_parts(values[row], parts)):
            found[row] = "a total"
    return found


def _likely_parts(total: Floats, others: Floats) -> Floats:
    if len(total) < 2 * len(others) + 10 or total.sum() < 1.2 * np.median(others.sum(axis=1)):
        return others[:0]
    return others[np.linalg.lstsq(others.T, total, rcond=None)[0] > 0.5]


def _is_sum(total: Floats, parts: Floats) -> bool:
    total, parts = total[total > 0], parts[:, total > 0]
    if len(parts) < 2 or len(np.unique(total)) < 3 or _are_scaled_copies(parts):
        return False
    return bool((np.abs(parts.sum(axis=0) / total - 1) < 0.01).mean() > 0.9)


def _are_scaled_copies(values: Floats) -> bool:
    """Homes made by scaling one profile may add up by chance."""
    summed = values.sum(axis=0)
    return not summed.any() or np.ptp(values[:, summed != 0] / summed[summed != 0], axis=1).max() < 1e-2


def leaves_out_own_use(drawn_kw: Floats, export_kw: Floats, pv_kw: Floats) -> bool:
    """Whether "consumption" is import: a home's whole demand is never less than the PV that it kept."""
    kept_kw = pv_kw - export_kw
    is_keeping = kept_kw > 0.05
    return bool(is_keeping.any() and (drawn_kw < 0.9 * kept_kw - 0.02)[is_keeping].mean() > 0.1)
