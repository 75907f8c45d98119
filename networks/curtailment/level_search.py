"""The compiled loop of `in_turn.cut_in_turn`. Importing this module loads Numba."""

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.jit import entry_point, inner

_TOLERANCE_IN_MARGINS = 0.2


@entry_point
def raise_levels(
    relief: Floats,
    contributes: Bools,
    helps: Bools,
    need_kw: Floats,
    margin_kw: Floats,
    room_kw: Floats,
    least_kw: Floats,
    start: Floats,
    width: Floats,
    passes: Ints,
) -> Floats:
    """[steps, homes] cuts in kW. The arguments are those of `CutProblem` and `cut_in_turn`."""
    steps, constraints, homes = relief.shape
    cuts_kw = np.empty((steps, homes))
    asked_kw, conceded_kw = np.empty((constraints, homes)), np.empty(constraints)
    is_asking, times_lost = np.empty(constraints), np.empty(constraints)
    begin, offered_kw = np.empty(homes), np.empty(homes)
    for step in range(steps):
        cut_kw, room = cuts_kw[step], room_kw[step]
        first, last, widest = np.inf, -np.inf, 0.0
        for home in range(homes):
            cut_kw[home] = least_kw[step, home]
            first, last = min(first, start[step, home]), max(last, start[step, home])
            widest = max(widest, width[step, home])
        bystander_delay = last - first + widest
        for number in range(constraints):
            conceded_kw[number] = is_asking[number] = times_lost[number] = 0
            for home in range(homes):
                asked_kw[number, home] = 0

        for _ in range(passes[step]):
            worst, worst_error = -1, _TOLERANCE_IN_MARGINS
            for number in range(constraints):
                error_kw = need_kw[step, number] - _dot(relief[step, number], cut_kw) - conceded_kw[number]
                error = (abs(error_kw) if is_asking[number] else error_kw) / margin_kw[step, number]
                if error > worst_error:
                    worst, worst_error = number, error
            if worst < 0:
                break

            # Take back this constraint's own cuts, and see what the others leave for it to do.
            effect, most_kw = relief[step, worst], 0.0
            for home in range(homes):
                asked_kw[worst, home], cut_kw[home] = 0, least_kw[step, home]
                for number in range(constraints):
                    cut_kw[home] = max(cut_kw[home], asked_kw[number, home])
                most_kw += effect[home] * helps[step, worst, home] * (room[home] - cut_kw[home])
            shortfall_kw = need_kw[step, worst] - _dot(effect, cut_kw)
            is_lost = most_kw < shortfall_kw - margin_kw[step, worst]
            times_lost[worst] += is_lost
            # Limits that conflict would otherwise take turns at cutting each other's bystanders.
            is_removable = not is_lost and times_lost[worst] < 2
            is_asking[worst] = shortfall_kw > 0
            if shortfall_kw > 0:
                for home in range(homes):
                    is_bystander = not contributes[step, worst, home]
                    takes_part = not is_bystander or (helps[step, worst, home] and is_removable)
                    offered_kw[home] = room[home] * takes_part
                    begin[home] = start[step, home] + bystander_delay * is_bystander
                _ask(effect, shortfall_kw, cut_kw, offered_kw, begin, width[step], asked_kw[worst])
                for home in range(homes):
                    cut_kw[home] = max(cut_kw[home], asked_kw[worst, home])
            conceded_kw[worst] = max(need_kw[step, worst] - _dot(effect, cut_kw), 0.0)
    return cuts_kw


@inner
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for number in range(len(first)):
        total += first[number] * second[number]
    return total


@inner
def _ask(
    relief: Floats,
    shortfall_kw: float,
    already_kw: Floats,
    room_kw: Floats,
    start: Floats,
    width: Floats,
    ask_kw: Floats,
) -> None:
    """Fill `ask_kw` with the cuts at the lowest level whose relief, beyond `already_kw`, makes up the shortfall.

    That relief is a sum of ramps in the level. Each pass takes the straight piece in the middle of a bracket,
    and either finds the level on it or drops it with one side of the bracket.
    """
    low, high = np.inf, -np.inf
    for home in range(len(relief)):
        if room_kw[home] > 0 and width[home] > 0:
            low, high = min(low, start[home]), max(high, start[home] + width[home])
    while low < high:
        middle, left, right, total_kw, slope = (low + high) / 2, low, high, 0.0, 0.0
        if not low < middle < high:
            break
        for home in range(len(relief)):
            if room_kw[home] > already_kw[home] and width[home] > 0:
                kw_per_level = room_kw[home] / width[home]
                begin, end = start[home] + already_kw[home] / kw_per_level, start[home] + width[home]
                if middle < begin:
                    right = min(right, begin)
                elif middle < end:
                    left, right = max(left, begin), min(right, end)
                    slope += relief[home] * kw_per_level
                    total_kw += relief[home] * kw_per_level * (middle - begin)
                else:
                    left = max(left, end)
                    total_kw += relief[home] * (room_kw[home] - already_kw[home])
        if total_kw + slope * (left - middle) >= shortfall_kw:
            high = left
        elif total_kw + slope * (right - middle) < shortfall_kw:
            low = right
        else:
            low = high = middle + (shortfall_kw - total_kw) / slope
    for home in range(len(relief)):
        if room_kw[home] > 0 and width[home] > 0:
            is_past = high >= start[home] + width[home]
            ask_kw[home] = room_kw[home] * (1.0 if is_past else max((high - start[home]) / width[home], 0.0))
