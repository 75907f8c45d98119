"""The cheapest day of a home with one store, by dynamic programming on stored energy.

The least cost of holding each level is a piecewise-linear curve. While it is convex it is a list of segments
sorted by slope: each step merges its own segments in, the floor takes the cheapest and the capacity drops the
dearest. Where a price is negative, or export pays more than import costs, a step's cost is the least of a few
convex pieces. Each choice of piece then has its own curve, and curves that are nowhere the lowest go.

This solves the programme of `model` and `variables` exactly, and tests hold it to them. It is one file because
Numba's cache would not notice a change in a second.
"""

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.jit import entry_point, inner

# The rows of a home's table, each with a value for each step, as `inputs` fills them.
_PV, _UNSHIFTED_KW, _FIXED_KW, _MIN_KW, _MAX_KW, _MAY_SPILL = range(6)
_MIN_KWH, _CHARGE_KW, _DISCHARGE_KW, _DRAW_KWH, _BASE_KW, _CHARGE_PRICE, _DISCHARGE_PRICE = range(6, 13)
# Its facts, which hold all day. A store with no floor has a reserve of -inf.
_INITIAL_KWH, _MAX_KWH, _READY_KWH, _RESERVE_KWH, _CHARGE_EFFICIENCY, _DISCHARGE_EFFICIENCY = range(6)
_KIND, _IS_CAR, _GENERATES, _MAY_EXPORT, _FUSE_KW, _HOURS = range(6, 12)
_RAPID_PRICE, _STORED_VALUE, _OVER_CAP_PRICE, _PV_PRICE, _FRICTION_PRICE, _DIRECT_GAIN = range(12, 18)
# The rows of a plan, as in `PlanTables`.
_NET_KW, _PV_KW, _APPLIANCE_KW, _TOP_UP_KWH, _FIRST_STORE_KW = range(5)
# A curve's segment. Its owner is twice the step that added it, and one more for rapid charging.
_SLOPE, _LENGTH, _OWNER = range(3)
# A convex piece of a step's cost. Its slopes and lengths follow, in pairs.
_RISE, _COST, _PV_LEAST, _PV_FROM, _HIGHEST, _SEGMENTS, _FIRST_SLOPE = range(7)
# A curve's first segment, the end of its segments, its lowest level, that level's cost, and its width.
_HEAD, _TAIL, _LEVEL, _VALUE, _SPAN = range(5)

_MOST_CURVES = 96
_TINY = 1e-11
_SLACK_KWH = 1e-8


@inner
def _floors(table: Floats, facts: Floats, floor_kwh: Floats, discharge_kw: Floats) -> None:
    """Fill in the least that is stored after each step, and the most that may be discharged in it."""
    max_kwh, reserve_kwh, kwh_per_kw = (
        facts[_MAX_KWH],
        facts[_RESERVE_KWH],
        facts[_CHARGE_EFFICIENCY] * facts[_HOURS],
    )
    # What charging flat out would give, on a free network and under the caps.
    free_kwh = capped_kwh = min(facts[_INITIAL_KWH], max_kwh)
    last = len(floor_kwh) - 1
    for t in range(last + 1):
        own_kw, least_kwh = table[_UNSHIFTED_KW, t] - table[_PV, t], table[_MIN_KWH, t]
        floor_kwh[t], discharge_kw[t] = least_kwh, table[_DISCHARGE_KW, t]
        if not facts[_MAY_EXPORT]:
            discharge_kw[t] = min(max(own_kw, 0.0), discharge_kw[t])
        gain_kwh = min(max(facts[_FUSE_KW] - own_kw, 0.0), table[_CHARGE_KW, t]) * kwh_per_kw
        free_kwh = max(min(free_kwh + gain_kwh - table[_DRAW_KWH, t], max_kwh), least_kwh)
        gain_kwh = min(max(table[_MAX_KW, t] - own_kw, 0.0) * kwh_per_kw, gain_kwh)
        capped_kwh = max(min(capped_kwh + gain_kwh - table[_DRAW_KWH, t], max_kwh), least_kwh)
        if table[_DISCHARGE_KW, t] > 0 and reserve_kwh > -np.inf:
            floor_kwh[t] = min(capped_kwh, reserve_kwh)
            if capped_kwh < reserve_kwh:
                discharge_kw[t] = 0.0
    floor_kwh[last] = max(floor_kwh[last], table[_MIN_KWH, last], min(facts[_READY_KWH], free_kwh))


@inner
def _pieces(
    table: Floats,
    facts: Floats,
    t: int,
    offer: tuple[float, float, float, float, float],
    discharge_kw: float,
    merit: Floats,
    pieces: Floats,
) -> int:
    """Fill in the convex pieces of one step's cost against the rise in stored energy, and count them."""
    buy, sell, band_low_kw, band_high_kw, gross_price = offer
    charge_efficiency, drawn_per_kw = facts[_CHARGE_EFFICIENCY], 1 / facts[_DISCHARGE_EFFICIENCY]
    fuse_kw, friction, hours = facts[_FUSE_KW], facts[_FRICTION_PRICE], facts[_HOURS]
    fixed_kw, pv_kw, charge_kw = table[_FIXED_KW, t], table[_PV, t], table[_CHARGE_KW, t]
    min_kw, max_kw = max(table[_MIN_KW, t], -fuse_kw), min(table[_MAX_KW, t], fuse_kw)
    least_pv_kw = (
        0.0 if table[_MAY_SPILL, t] else min(max(fixed_kw - table[_BASE_KW, t] - min_kw, 0.0), pv_kw)
    )
    gain = facts[_DIRECT_GAIN]
    direct_kw = min(pv_kw, charge_kw) if gain else 0.0
    if direct_kw and least_pv_kw < pv_kw:
        return 0  # spilling PV would change what charging stores, which takes the general solver
    import_kw = min(max(fixed_kw + charge_kw - least_pv_kw, 0.0), max_kw, max(band_high_kw, 0.0))
    export_kw = pv_kw + facts[_MAY_EXPORT] * table[_DISCHARGE_KW, t] - fixed_kw
    export_kw = min(max(export_kw, 0.0), -min_kw, max(-band_low_kw, 0.0))
    lowest_kw = min(max(band_low_kw, 0.0), import_kw) - export_kw
    highest_kw = import_kw - min(max(-band_high_kw, 0.0), export_kw)
    export_price, import_price = sell + gross_price - friction, buy + friction
    pv_price, charge_price = facts[_PV_PRICE] + gross_price, table[_CHARGE_PRICE, t]
    discharge_price = table[_DISCHARGE_PRICE, t] + facts[_GENERATES] * gross_price

    # Most steps have one piece, with no PV to spill and no price below zero. It is quicker to write it out.
    own_kw = fixed_kw - pv_kw
    start_kw, cap_kw = max(lowest_kw - own_kw, -discharge_kw), min(highest_kw - own_kw, charge_kw)
    is_convex = 0 <= export_price <= import_price and discharge_price >= 0
    if is_convex and least_pv_kw == pv_kw and not direct_kw and start_kw <= cap_kw:
        piece, segments, net_kw = pieces[0], 0, own_kw + start_kw
        own_cost = start_kw * (charge_price if start_kw > 0 else -discharge_price) + pv_price * pv_kw
        piece[_RISE] = start_kw * (charge_efficiency if start_kw > 0 else drawn_per_kw) * hours
        piece[_COST] = (net_kw * (export_price if net_kw < 0 else import_price) + own_cost) * hours
        corners_kw = start_kw, min(max(-own_kw, start_kw), cap_kw), cap_kw, charge_kw
        prices = export_price, import_price, facts[_OVER_CAP_PRICE] + buy
        for way in range(3):
            low_kw, high_kw = corners_kw[way], corners_kw[way + 1]
            for charges in range(2):
                length_kw = high_kw - max(low_kw, 0.0) if charges else min(high_kw, 0.0) - low_kw
                kwh_per_kw = charge_efficiency if charges else drawn_per_kw
                at = np.uint64(_FIRST_SLOPE + 2 * segments)
                piece[at] = (prices[way] + (charge_price if charges else -discharge_price)) / kwh_per_kw
                piece[at + np.uint64(1)] = length_kw * kwh_per_kw * hours
                segments += length_kw > _TINY
        piece[_PV_LEAST], piece[_PV_FROM], piece[_HIGHEST], piece[_SEGMENTS] = pv_kw, 0, highest_kw, segments
        return 1

    count, sides = 0, 2 if export_price > import_price and lowest_kw < 0 < highest_kw else 1
    for side in range(sides):
        # The ways to meet more load, cheapest first: export less, import more, pass the cap, or run more PV.
        from_kw = 0.0 if side == 1 else lowest_kw
        to_kw = 0.0 if side < sides - 1 else highest_kw
        merit[0, 0], merit[0, 1] = export_price, max(min(to_kw, 0.0) - from_kw, 0.0)
        merit[1, 0], merit[1, 1] = import_price, max(to_kw - max(from_kw, 0.0), 0.0)
        merit[2, 0], merit[2, 1] = facts[_OVER_CAP_PRICE] + buy, np.inf if side == sides - 1 else 0.0
        place, pv_from_kw = 3, from_kw + least_pv_kw
        while place and (merit[place - 1, 0] > pv_price or merit[place - 1, 1] == 0):
            merit[place, 0], merit[place, 1] = merit[place - 1, 0], merit[place - 1, 1]
            place -= 1
        merit[place, 0], merit[place, 1] = pv_price, pv_kw - least_pv_kw
        power_kw = pv_from_kw - fixed_kw
        cost = from_kw * (export_price if from_kw < 0 else import_price) + pv_price * least_pv_kw
        for way in range(place):
            pv_from_kw += merit[way, 1]

        is_open, last_slope = False, -np.inf
        for way in range(4):
            if is_open and (merit[way, 1] == 0 or power_kw >= charge_kw):
                continue
            price, end_kw = merit[way, 0], power_kw + merit[way, 1]
            if power_kw < -discharge_kw:
                skipped_kw = min(end_kw, -discharge_kw) - power_kw
                power_kw, cost = power_kw + skipped_kw, cost + price * skipped_kw
            if end_kw < -discharge_kw - _SLACK_KWH or power_kw > charge_kw + _SLACK_KWH:
                continue
            # Discharging, then any charging straight from PV, then other charging.
            for charges in range(3 if direct_kw else 2):
                is_direct = direct_kw > 0 and charges == 1
                length_kw = min(end_kw, direct_kw if is_direct else charge_kw if charges else 0.0) - power_kw
                if is_open and length_kw <= _TINY:
                    continue
                kwh_per_kw = charge_efficiency + gain * is_direct if charges else drawn_per_kw
                step_price = price + (charge_price if charges else -discharge_price)
                slope = step_price / kwh_per_kw
                if not is_open or slope < last_slope:
                    is_open, count = True, count + 1
                    own_price = charge_price if power_kw > 0 else -discharge_price
                    kwh = power_kw * (charge_efficiency if power_kw > 0 else drawn_per_kw)
                    pieces[count - 1, _RISE] = (kwh + gain * min(max(power_kw, 0.0), direct_kw)) * hours
                    pieces[count - 1, _COST] = (cost + own_price * power_kw) * hours
                    pieces[count - 1, _PV_LEAST], pieces[count - 1, _PV_FROM] = least_pv_kw, pv_from_kw
                    pieces[count - 1, _HIGHEST], pieces[count - 1, _SEGMENTS] = highest_kw, 0
                if length_kw > _TINY:
                    column = _FIRST_SLOPE + 2 * int(pieces[count - 1, _SEGMENTS])
                    pieces[count - 1, column] = last_slope = slope
                    pieces[count - 1, column + 1] = length_kw * kwh_per_kw * hours
                    pieces[count - 1, _SEGMENTS] += 1
                    power_kw, cost = power_kw + length_kw, cost + price * length_kw
    return count


@inner
def _advance(
    curve: Floats,
    ends: Floats,
    piece: Floats,
    t: int,
    step: tuple[float, float, float, float, float],
    taken_kwh: Floats,
) -> bool:
    """Carry a curve through step `t`, and say whether any level is still within bounds.

    What the floor takes is added to `taken_kwh`, by owner.
    """
    draw_kwh, floor_kwh, max_kwh, top_up_kwh, rapid_price = step
    head, tail, span_kwh = int(ends[_HEAD]), int(ends[_TAIL]), ends[_SPAN]
    # Merging from the dear end moves each old segment once for the piece, and once for rapid charging.
    for is_rapid in range(2):
        count = int(top_up_kwh > 0) if is_rapid else int(piece[_SEGMENTS])
        old, tail = tail - 1, tail + count
        for new in range(count - 1, -1, -1):
            slope = rapid_price if is_rapid else piece[_FIRST_SLOPE + 2 * new]
            kwh = top_up_kwh if is_rapid else piece[_FIRST_SLOPE + 2 * new + 1]
            while old >= head and curve[np.uint64(old), _SLOPE] >= slope:
                for field in range(3):
                    curve[np.uint64(old + new + 1), field] = curve[np.uint64(old), field]
                old -= 1
            place, span_kwh = old + new + 1, span_kwh + kwh
            curve[place, _SLOPE], curve[place, _LENGTH], curve[place, _OWNER] = slope, kwh, 2 * t + is_rapid
    level_kwh, value = ends[_LEVEL] + piece[_RISE] - draw_kwh, ends[_VALUE] + piece[_COST]
    while level_kwh < floor_kwh - _TINY and head < tail:
        kwh = min(curve[head, _LENGTH], floor_kwh - level_kwh)
        taken_kwh[int(curve[head, _OWNER])] += kwh
        level_kwh, span_kwh, value = level_kwh + kwh, span_kwh - kwh, value + kwh * curve[head, _SLOPE]
        curve[head, _LENGTH] -= kwh
        head += curve[head, _LENGTH] <= _TINY
    while level_kwh + span_kwh > max_kwh + _TINY and head < tail:
        kwh = min(curve[tail - 1, _LENGTH], level_kwh + span_kwh - max_kwh)
        span_kwh, curve[tail - 1, _LENGTH] = span_kwh - kwh, curve[tail - 1, _LENGTH] - kwh
        tail -= curve[tail - 1, _LENGTH] <= _TINY
    ends[_HEAD], ends[_TAIL], ends[_LEVEL], ends[_VALUE], ends[_SPAN] = head, tail, level_kwh, value, span_kwh
    return bool(floor_kwh - _SLACK_KWH <= level_kwh <= max_kwh + _SLACK_KWH)


@inner
def _mark_lowest(curves: Floats, ends: Floats, count: int, sweep: Floats) -> None:
    """Set `sweep[curve, 0]` to 1 for every curve that is the lowest at some level, by one sweep upwards."""
    kept, segment, corner, corner_value, left, right = 0, 1, 2, 3, 4, 5
    for c in range(count):
        sweep[c, kept], sweep[c, segment], sweep[c, right] = 0, ends[c, _HEAD] - 1, np.inf
        sweep[c, corner], sweep[c, corner_value] = ends[c, _LEVEL], ends[c, _VALUE]
    while True:
        level = np.inf
        for c in range(count):
            level = min(level, sweep[c, corner])
        if level == np.inf:
            return
        first = last = best = -1
        for c in range(count):
            sweep[c, left], sweep[c, right], at = sweep[c, right], np.inf, int(sweep[c, segment])
            if sweep[c, corner] <= level + _SLACK_KWH:
                sweep[c, right], sweep[c, segment], at = sweep[c, corner_value], at + 1, at + 1
                if at < ends[c, _TAIL]:
                    sweep[c, corner] += curves[c, at, _LENGTH]
                    sweep[c, corner_value] += curves[c, at, _LENGTH] * curves[c, at, _SLOPE]
                else:
                    sweep[c, corner] = np.inf
            elif ends[c, _HEAD] <= at < ends[c, _TAIL]:
                sweep[c, right] = sweep[c, corner_value] - (sweep[c, corner] - level) * curves[c, at, _SLOPE]
            else:
                continue
            if best < 0 or sweep[c, right] < sweep[best, right] - _TINY:
                best = c
            if sweep[c, left] < np.inf:
                first = c if first < 0 or sweep[c, left] < sweep[first, left] - _TINY else first
                last = c if last < 0 or sweep[c, right] < sweep[last, right] - _TINY else last
        if last < 0 or sweep[best, right] < sweep[last, right] - _TINY:
            sweep[best, kept] = 1
        if last < 0:
            continue
        # Every curve is straight here. One that is lowest at neither end can only be so where those two cross.
        behind, ahead = sweep[last, left] - sweep[first, left], sweep[first, right] - sweep[last, right]
        sweep[last if behind <= _TINY else first, kept] = 1
        if behind > _TINY and ahead > _TINY:
            sweep[last, kept], share = 1, behind / (behind + ahead)
            crossing = (1 - share) * sweep[first, left] + share * sweep[first, right]
            for c in range(count):
                if (1 - share) * sweep[c, left] + share * sweep[c, right] < crossing - _TINY:
                    sweep[c, kept] = 1


@inner
def _copy(curves: Floats, ends: Floats, choices: Ints, source: int, target: int, steps: int) -> None:
    for at in range(int(ends[source, _HEAD]), int(ends[source, _TAIL])):
        for field in range(3):
            curves[target, at, field] = curves[source, at, field]
    for field in range(5):
        ends[target, field] = ends[source, field]
    for t in range(steps):
        choices[target, t] = choices[source, t]


@inner
def _close(curve: Floats, ends: Floats, stored_value: float, taken_kwh: Floats) -> float:
    """Take what is cheaper than the value of stored energy, and give the day's cost."""
    cost = ends[_VALUE] - stored_value * ends[_LEVEL]
    for at in range(int(ends[_HEAD]), int(ends[_TAIL])):
        if curve[at, _SLOPE] < stored_value:
            taken_kwh[int(curve[at, _OWNER])] += curve[at, _LENGTH]
            cost += (curve[at, _SLOPE] - stored_value) * curve[at, _LENGTH]
    return float(cost)


@inner
def _limits(
    table: Floats, facts: Floats, t: int, floor_kwh: Floats
) -> tuple[float, float, float, float, float]:
    """A step as `_advance` takes it. A car can rapid-charge on the road, and as the day ends."""
    draw_kwh, max_kwh = table[_DRAW_KWH, t], facts[_MAX_KWH]
    top_up_kwh = facts[_IS_CAR] * (draw_kwh + (max_kwh if t == len(floor_kwh) - 1 else 0.0))
    return draw_kwh, floor_kwh[t], max_kwh, top_up_kwh, facts[_RAPID_PRICE]


@inner
def _start(ends: Floats, facts: Floats) -> None:
    ends[_HEAD], ends[_TAIL], ends[_LEVEL], ends[_VALUE], ends[_SPAN] = 0, 0, facts[_INITIAL_KWH], 0, 0


@inner
def _choose_pieces(
    table: Floats,
    facts: Floats,
    floor_kwh: Floats,
    pieces: Floats,
    counts: Ints,
    curves: Floats,
    ends: Floats,
    choices: Ints,
    sweep: Floats,
    unused_kwh: Floats,
) -> int:
    """The row of `choices` with the best piece of each step; or -1 if there is none, or too many curves."""
    count = 1
    _start(ends[0], facts)
    for t in range(len(floor_kwh)):
        step, parents = _limits(table, facts, t, floor_kwh), count
        if parents * counts[t] > _MOST_CURVES:
            return -1
        for parent in range(parents):
            for piece in range(counts[t] - 1, -1, -1):
                child = count if piece else parent
                if piece:
                    _copy(curves, ends, choices, parent, child, t)
                    count += 1
                choices[child, t] = piece
                if not _advance(curves[child], ends[child], pieces[t, piece], t, step, unused_kwh):
                    ends[child, _LEVEL] = np.inf
        _mark_lowest(curves, ends, count, sweep)
        for child in range(count - 1, -1, -1):
            if not sweep[child, 0]:
                count -= 1
                _copy(curves, ends, choices, count, child, t + 1)
    best, least_cost = -1, np.inf
    for child in range(count):
        cost = _close(curves[child], ends[child], facts[_STORED_VALUE], unused_kwh)
        if cost < least_cost:
            best, least_cost = child, cost
    return best


@inner
def _write_step(table: Floats, facts: Floats, t: int, piece: Floats, rise_kwh: float, plan: Floats) -> float:
    """Write the powers that give this rise in stored energy, and return their part of the private cost."""
    if rise_kwh > 0 and facts[_DIRECT_GAIN]:
        direct_kwh = rise_kwh / (facts[_CHARGE_EFFICIENCY] + facts[_DIRECT_GAIN])
        rise_kwh -= facts[_DIRECT_GAIN] * min(direct_kwh, table[_PV, t] * facts[_HOURS])
    at_meter = 1 / facts[_CHARGE_EFFICIENCY] if rise_kwh > 0 else facts[_DISCHARGE_EFFICIENCY]
    power_kw = 0.0 if abs(rise_kwh) < _TINY else rise_kwh * at_meter / facts[_HOURS]
    power_kw = min(max(power_kw, -table[_DISCHARGE_KW, t]), table[_CHARGE_KW, t])
    load_kw = table[_FIXED_KW, t] + power_kw
    pv_kw = min(piece[_PV_LEAST] + max(load_kw - piece[_PV_FROM], 0.0), table[_PV, t])
    net_kw = 0.0 if abs(load_kw - pv_kw) < _TINY else load_kw - pv_kw
    plan[_NET_KW, t], plan[_PV_KW, t], plan[_FIRST_STORE_KW + int(facts[_KIND]), t] = net_kw, pv_kw, power_kw
    cost = power_kw * (table[_CHARGE_PRICE, t] if power_kw > 0 else -table[_DISCHARGE_PRICE, t])
    cost += facts[_PV_PRICE] * pv_kw + facts[_OVER_CAP_PRICE] * max(net_kw - piece[_HIGHEST] - _TINY, 0.0)
    return float(cost * facts[_HOURS])


@entry_point
def plan_homes(
    tables: Floats,
    all_facts: Floats,
    offers: Floats,
    gross: bool,
    waiting: Bools,
    plans: Floats,
    costs: Floats,
) -> None:
    """Plan each home that is `waiting`, and clear its flag. It stays set for a home that needs a general solver.

    Every array has homes first. `offers` has rows for the buying and selling price and the two ends of the band.
    """
    steps = tables.shape[2]
    floor_kwh, discharge_kw, taken_kwh = np.empty(steps), np.empty(steps), np.empty(2 * steps)
    merit, pieces = np.empty((4, 2)), np.empty((steps, 6, _FIRST_SLOPE + 12))
    curves, ends = np.empty((_MOST_CURVES, 7 * steps, 3)), np.empty((_MOST_CURVES, 5))
    sweep, choices = np.empty((_MOST_CURVES, 6)), np.empty((_MOST_CURVES + 1, steps), np.int64)
    counts = choices[_MOST_CURVES]
    for home in range(len(waiting)):
        if not waiting[home]:
            continue
        table, facts, offer, plan = tables[home], all_facts[home], offers[home], plans[home]
        _floors(table, facts, floor_kwh, discharge_kw)
        fewest = most = 1
        for t in range(steps):
            buy, sell = offer[0, t], offer[1, t]
            terms = buy, sell, offer[2, t], offer[3, t], buy - sell if gross else 0.0
            counts[t] = _pieces(table, facts, t, terms, discharge_kw[t], merit, pieces[t])
            fewest, most, choices[0, t] = min(fewest, counts[t]), max(most, counts[t]), 0
        best = fewest - 1
        if fewest and most > 1:
            best = _choose_pieces(
                table, facts, floor_kwh, pieces, counts, curves, ends, choices, sweep, taken_kwh
            )
        if best < 0:
            continue

        is_feasible, chosen, curve, curve_ends = True, choices[best], curves[0], ends[0]
        _start(curve_ends, facts)
        for t in range(steps):
            taken_kwh[2 * t] = taken_kwh[2 * t + 1] = 0
            step = _limits(table, facts, t, floor_kwh)
            is_feasible &= _advance(curve, curve_ends, pieces[t, chosen[t]], t, step, taken_kwh)
        if not is_feasible:
            continue
        _close(curve, curve_ends, facts[_STORED_VALUE], taken_kwh)
        level_kwh, cost = facts[_INITIAL_KWH], 0.0
        for t in range(steps):
            rise_kwh, top_up_kwh = pieces[t, chosen[t], _RISE] + taken_kwh[2 * t], taken_kwh[2 * t + 1]
            cost += _write_step(table, facts, t, pieces[t, chosen[t]], rise_kwh, plan)
            cost += facts[_RAPID_PRICE] * top_up_kwh
            level_kwh += rise_kwh + top_up_kwh - table[_DRAW_KWH, t]
            if facts[_IS_CAR]:
                plan[_TOP_UP_KWH, t] = top_up_kwh
        costs[home], waiting[home] = cost - facts[_STORED_VALUE] * level_kwh, False
