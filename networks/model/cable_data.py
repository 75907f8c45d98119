"""Check a network's cables and fill in the zero-sequence data and ratings that are missing."""

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.notices import Notices, name_some
from networks.model.net_tables import flags, made_unique, names, numbers, picked, refuse, texts

ESTIMATED_RATINGS = "Ratings are estimated from resistance"
"""How the notice about estimated ratings starts."""

UNLIMITED_A = 1e6
"""The rating that marks a link which is not a cable, such as a switch, so that it never binds."""

_LONGEST_KM = 10.0
_LONG_KM = 2.0
_HIGHEST_OHM_PER_KM = 100.0
_HIGHEST_RATING_KA = 5.0
_LEAST_OHM = 1e-6
_SHORTEST_KM = 1e-6


def estimated_rating_a(r_ohm_per_km: Floats) -> Floats:
    """A buried cable's rating: a power law through pandapower's NAYY 4x50, 4x120 and 4x150 types, within 4 %."""
    return np.round(112.0 * np.maximum(r_ohm_per_km, 0.01) ** -0.54)


def complete_cables(lines: pd.DataFrame, line_types: dict[str, dict], notices: Notices) -> pd.DataFrame:
    """The columns that the engines read, with no gaps. `line_types` are the net's standard types."""
    labels = made_unique(names(lines, "line"), "cables", notices)
    types = texts(lines, "std_type")

    def checked(column: str, lowest: float, highest: float, default: float = np.nan) -> Floats:
        values = numbers(lines, column, default)
        is_wrong = ~((values >= lowest) & (values <= highest))
        if is_wrong.any():
            first = values[is_wrong][0]
            found = "missing" if np.isnan(first) else f"{first:g}, which no low-voltage cable has"
            fix = f"check the units, and give a value from {lowest:g} to {highest:g}"
            refuse(is_wrong, labels, f"{column} is {found}", fix)
        return values

    def own_or_types(column: str) -> Floats:
        values = numbers(lines, column)
        of_type = np.array([line_types.get(name, {}).get(column, np.nan) for name in types], float)
        return np.where(np.isnan(values), of_type, values)

    length_km = np.maximum(checked("length_km", 0, _LONGEST_KM), _SHORTEST_KM)
    if long := picked(labels, length_km > _LONG_KM):
        notices.add(f"Some cables are over {_LONG_KM:g} km long, so check their units: {name_some(long)}.")
    r1, x1 = (checked(f"{part}_ohm_per_km", 0, _HIGHEST_OHM_PER_KM) for part in "rx")
    c1 = checked("c_nf_per_km", 0, 1e4, 0)
    r0, x0, c0 = (own_or_types(name) for name in ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"))
    lacks_zero = np.isnan(r0) | np.isnan(x0) | ((r0 == 0) & (x0 == 0) & (r1 + x1 > 0))
    if lacks_zero.any():
        notices.add(
            f"{lacks_zero.sum()} of {len(lines)} cables have no zero-sequence impedance. It is taken as four "
            "times the positive-sequence one, as for a neutral the same size as the phases."
        )
    r0, x0 = np.where(lacks_zero, 4 * r1, r0), np.where(lacks_zero, 4 * x1, x0)
    refuse(
        (r0 < 0) | (np.hypot(r0, x0) > 10 * _HIGHEST_OHM_PER_KM),
        labels,
        "the zero-sequence impedance is negative or far too high",
        "check r0_ohm_per_km and x0_ohm_per_km",
    )
    # A link of no impedance would make the admittance matrix singular.
    least = _LEAST_OHM / length_km
    rating_ka, is_estimated = _ratings_ka(lines, r1, labels, types, notices)
    return pd.DataFrame(
        {
            "name": labels,
            "std_type": [name or None for name in types],
            "length_km": length_km,
            "r_ohm_per_km": np.where(np.hypot(r1, x1) < least, least, r1),
            "x_ohm_per_km": x1,
            "c_nf_per_km": c1,
            "g_us_per_km": checked("g_us_per_km", 0, 1e3, 0),
            "r0_ohm_per_km": np.where(np.hypot(r0, x0) < least, least, r0),
            "x0_ohm_per_km": x0,
            "c0_nf_per_km": np.where(np.isnan(c0), c1, c0),
            "max_i_ka": rating_ka,
            "df": checked("df", 0.01, 2, 1),
            "parallel": checked("parallel", 1, 20, 1).astype(int),
            "is_rating_estimated": is_estimated,
        }
    )


def _ratings_ka(
    lines: pd.DataFrame, r_ohm_per_km: Floats, labels: list[str], types: list[str], notices: Notices
) -> tuple[Floats, np.ndarray]:
    given_ka, estimate_ka = numbers(lines, "max_i_ka"), estimated_rating_a(r_ohm_per_km) / 1000
    is_link = given_ka == UNLIMITED_A / 1000
    is_unknown = ~((given_ka > 0) & (given_ka <= _HIGHEST_RATING_KA) | is_link)
    # An earlier estimate stays one when the net is loaded again, unless it has been changed.
    is_unknown |= flags(lines, "is_rating_estimated", False) & np.isclose(given_ka, estimate_ka)
    if is_unknown.any():
        examples = {
            types[row] or labels[row]: 1000 * estimate_ka[row] for row in np.flatnonzero(is_unknown)[::-1]
        }
        shown = name_some([f"{name} {amps:.0f} A" for name, amps in sorted(examples.items())], 12)
        notices.add(
            f"{ESTIMATED_RATINGS} for {is_unknown.sum()} of {len(lines)} cables that have no usable one "
            f"({shown}). Give a ratings table before relying on cable loading."
        )
    if generous := picked(labels, ~is_unknown & ~is_link & (given_ka > 2.5 * estimate_ka)):
        notices.add(
            "Some cables are rated far above what their resistance suggests, so their ratings may be "
            f"placeholders that hide an overload: {name_some(generous)}."
        )
    return np.where(is_unknown, estimate_ka, given_ka), is_unknown
