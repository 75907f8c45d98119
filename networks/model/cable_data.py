"""Check a network's cables and fill in the zero-sequence data and ratings that are missing."""

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.model.conductors import Conductors
from networks.model.net_tables import flags, made_unique, names, numbers, picked, refuse, texts

ESTIMATED_RATINGS = "estimated-ratings"
"""The code of the notice about estimated ratings."""

UNLIMITED_A = 1e6
"""The rating that marks a link which is not a cable, such as a switch, so that it never binds."""

_LONGEST_KM = 10.0
_LONG_KM = 2.0
_HIGHEST_OHM_PER_KM = 100.0
_HIGHEST_RATING_KA = 5.0
_LEAST_OHM = 1e-6
_SHORTEST_KM = 1e-6
_OHM_RISE_PER_DEGREE = 0.004


def cable_ratings_a(lines: pd.DataFrame) -> Floats:
    return 1000 * lines.max_i_ka.to_numpy() * lines.df.to_numpy() * lines.parallel.to_numpy()


def estimated_rating_a(r_ohm_per_km: Floats) -> Floats:
    """A buried cable's rating. Services are often in ducts and walls, so small cables get 30 % less."""
    return np.round(mains_rating_a(r_ohm_per_km) * np.interp(r_ohm_per_km, (0.65, 1.15), (1.0, 0.7)))


def mains_rating_a(r_ohm_per_km: Floats) -> Floats:
    """A power law through pandapower's NAYY 4x50, 4x120 and 4x150 types, within 4 %."""
    return 112.0 * np.maximum(r_ohm_per_km, 0.01) ** -0.54


def complete_cables(
    lines: pd.DataFrame, line_types: dict[str, dict], is_warm: bool, notices: Notices
) -> pd.DataFrame:
    """The columns that the engines read, with no gaps. `line_types` are the net's standard types.

    `is_warm` says whether the net asks for its cables' temperatures to count.
    """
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
        text = "Some cables are over {length_km:g} km long, so check their units: {names}."
        notices.add(Notice("long-cables", "assumption", text, length_km=_LONG_KM, names=long))
    r1, x1 = (checked(f"{part}_ohm_per_km", 0, _HIGHEST_OHM_PER_KM) for part in "rx")
    c1 = checked("c_nf_per_km", 0, 1e4, 0)
    r0, x0, c0 = (own_or_types(name) for name in ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"))
    lacks_zero = np.isnan(r0) | np.isnan(x0) | ((r0 == 0) & (x0 == 0) & (r1 + x1 > 0))
    if lacks_zero.any():
        text = (
            "{count} of {total} cables have no zero-sequence impedance. It is taken as four times the "
            "positive-sequence one, as for a neutral the same size as the phases."
        )
        notices.add(
            Notice("assumed-zero-sequence", "assumption", text, count=lacks_zero.sum(), total=len(lines))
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
    warming = _warming(lines, labels, is_warm, notices)
    r1, r0 = r1 * warming, r0 * warming
    limit_percent = numbers(lines, "max_loading_percent")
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
            "max_loading_percent": np.where(limit_percent > 0, limit_percent, np.nan),
            "conductors": pd.Series(_conductors(lines, labels, r1 + 1j * x1, r0 + 1j * x0), dtype=object),
        }
    )


def _warming(lines: pd.DataFrame, labels: list[str], is_warm: bool, notices: Notices) -> Floats:
    """Resistance at each cable's stated temperature, over that at 20 °C."""
    celsius = numbers(lines, "temperature_degree_celsius", 20)
    warming = 1 + numbers(lines, "alpha", _OHM_RISE_PER_DEGREE) * (celsius - 20)
    if not is_warm:
        if (warming > 1).any():
            text = (
                "The net gives cable temperatures of up to {celsius:g} °C, which would add up to {share:.0%} to "
                "their resistance, but does not ask for them to count. To count them, call "
                "pandapower.set_user_pf_options(net, consider_line_temperature=True)."
            )
            values = {"celsius": celsius.max(), "share": warming.max() - 1}
            notices.add(Notice("unused-temperature", "caution", text, **values))
        return np.ones(len(lines))
    is_wrong = ~((warming > 0.5) & (warming < 2))
    refuse(is_wrong, labels, "the temperature or alpha is not plausible", "give °C, and alpha per degree")
    if (warming != 1).any():
        text = "Cables' resistances are taken at their stated temperatures, of up to {celsius:g} °C."
        notices.add(Notice("cable-temperature", "info", text, celsius=celsius.max()))
    return warming


def _conductors(lines: pd.DataFrame, labels: list[str], z1: np.ndarray, z0: np.ndarray) -> list[str | None]:
    """The matrices are what is solved, so an edit to the sequence impedances beside them must not pass unseen."""
    given = texts(lines, "conductors")
    for row in np.flatnonzero(given):
        try:
            derived = np.array(Conductors.from_text(given[row]).sequence_ohm_per_km())
        except (ValueError, KeyError, TypeError) as error:
            problem = "the conductors cannot be read"
            raise InputError(problem, place=labels[row], fix="export the feeder again") from error
        least = 2 * _LEAST_OHM / max(numbers(lines.iloc[[row]], "length_km")[0], _SHORTEST_KM)
        if not np.allclose(derived, [z1[row], z0[row]], rtol=1e-4, atol=least):
            raise InputError(
                "the sequence impedances differ from the matrices in the column conductors",
                place=labels[row],
                fix="undo the change, and make it in the OpenDSS file",
            )
    return [text or None for text in given]


def _ratings_ka(
    lines: pd.DataFrame, r_ohm_per_km: Floats, labels: list[str], types: list[str], notices: Notices
) -> tuple[Floats, np.ndarray]:
    given_ka, estimate_ka = numbers(lines, "max_i_ka"), estimated_rating_a(r_ohm_per_km) / 1000
    is_link = given_ka == UNLIMITED_A / 1000
    is_unknown = ~((given_ka > 0) & (given_ka <= _HIGHEST_RATING_KA) | is_link)
    # An earlier estimate stays one when the net is loaded again, unless it has been changed.
    is_unchanged = np.isclose(given_ka, [estimate_ka, np.round(mains_rating_a(r_ohm_per_km)) / 1000]).any(
        axis=0
    )
    is_earlier = flags(lines, "is_rating_estimated", False) & is_unchanged
    is_unknown, estimate_ka = is_unknown | is_earlier, np.where(is_earlier, given_ka, estimate_ka)
    if is_unknown.any():
        examples = {
            types[row] or labels[row]: 1000 * estimate_ka[row] for row in np.flatnonzero(is_unknown)[::-1]
        }
        text = (
            "Ratings are estimated from resistance for {count} of {total} cables that have no usable one "
            "({ratings}). Give a ratings table before relying on cable loading."
        )
        shown = [f"{name} {amps:.0f} A" for name, amps in sorted(examples.items())]
        counts = {"count": is_unknown.sum(), "total": len(lines)}
        notices.add(Notice(ESTIMATED_RATINGS, "assumption", text, ratings=shown, **counts))
    is_generous = 1000 * given_ka > 2.5 * mains_rating_a(r_ohm_per_km)
    if generous := picked(labels, ~is_unknown & ~is_link & is_generous):
        text = (
            "Some cables are rated far above what their resistance suggests, so their ratings may be "
            "placeholders that hide an overload: {names}."
        )
        notices.add(Notice("generous-ratings", "caution", text, names=generous))
    return np.where(is_unknown, estimate_ka, given_ka), is_unknown
