"""Check a transformer's data, fill in what is missing, and state one with no `windings` as an equivalent Dyn."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.model.net_tables import flags, made_unique, names, numbers, refuse, texts
from networks.model.upstream import Upstream
from networks.model.windings import Windings, leakage_percent

NO_MAGNETISING_PATH_PERCENT = 1e9
TYPICAL_TAPS = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 2.5}
IMPEDANCE_COLUMNS = ("vk_percent", "vkr_percent", "vk0_percent", "vkr0_percent")
_NO_TAPS = dict.fromkeys(("tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_pos"), np.nan)


def complete_transformers(table: pd.DataFrame, upstream: Upstream, notices: Notices) -> pd.DataFrame:
    """The columns that the engines read, with no gaps."""
    labels = made_unique(names(table, "trafo"), "transformers", notices)
    rows = [
        _parameters(table.iloc[[i]], name, upstream.zero_ohm[int(table.hv_bus.iloc[i])], notices)
        for i, name in enumerate(labels)
    ]
    if len(rows) > 1:
        shift = numbers(table, "shift_degree", 0) % 360
        is_plain = np.array([row["windings"] is None for row in rows])
        refuse(
            is_plain & ((np.ptp(shift) > 1e-6) | ~is_plain.all()),
            labels,
            "transformers with different phase shifts or windings cannot feed one mesh",
            "give them the same shift_degree, or open the links between them",
        )
    return pd.DataFrame(rows, columns=None if rows else ["windings", "max_loading_percent"])


def _parameters(row: pd.DataFrame, name: str, source_zero_ohm: complex, notices: Notices) -> dict[str, Any]:
    def checked(column: str, lowest: float, highest: float, default: float = np.nan) -> float:
        value = _number(row, column, default)
        if not lowest <= value <= highest:
            raise InputError(
                f"the transformer's {column} is {'missing' if np.isnan(value) else f'{value:g}'}",
                place=name,
                fix=f"give a value from {lowest:g} to {highest:g}",
            )
        return value

    vk_percent = checked("vk_percent", 1e-6, 30)
    parameters = {
        "name": name,
        "hv_bus": int(row.hv_bus.iloc[0]),
        "sn_mva": checked("sn_mva", 0.001, 20),
        "vn_hv_kv": checked("vn_hv_kv", 0.1, 150),
        "vn_lv_kv": checked("vn_lv_kv", 0.1, 1.1),
        "vk_percent": vk_percent,
        "vkr_percent": checked("vkr_percent", 0, vk_percent),
        "pfe_kw": checked("pfe_kw", 0, 100, 0),
        "i0_percent": checked("i0_percent", 0, 20, 0),
        "parallel": int(checked("parallel", 1, 10, 1)),
        "df": checked("df", 0.01, 1, 1),
        "max_loading_percent": _number(row, "max_loading_percent") or np.nan,
        "windings": texts(row, "windings")[0] or None,
    }
    if text := texts(row, "windings")[0]:
        try:
            Windings.from_text(text)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                "the windings cannot be read", place=name, fix="export the feeder again"
            ) from error
    zero_percent = _zero_sequence_percent(row, name, source_zero_ohm, notices)
    return parameters | {
        **_NO_TAPS,
        "shift_degree": 0.0,
        "tap_dependency_table": False,
        **_taps(row, name, notices),
        "vector_group": "Dyn",
        "vk0_percent": abs(zero_percent),
        # pandapower reads a resistance of zero as "the same as in the positive sequence".
        "vkr0_percent": max(zero_percent.real, 1e-7),
        "mag0_percent": NO_MAGNETISING_PATH_PERCENT,
        "mag0_rx": 0.0,
        "si0_hv_partial": 0.9,
    }


def _number(row: pd.DataFrame, column: str, default: float = np.nan) -> float:
    return float(numbers(row, column, default)[0])


def _zero_sequence_percent(
    row: pd.DataFrame, name: str, source_zero_ohm: complex, notices: Notices
) -> complex:
    """The zero-sequence impedance seen from the LV terminals, by the T model."""
    group = re.sub(r"\d+$", "", texts(row, "vector_group")[0])
    if not group:
        text = "Transformer {name} has no vector group, so it is taken as delta-star (Dyn)."
        notices.add(Notice("assumed-vector-group", "assumption", text, name=name))
    elif group.lower() not in ("dyn", "ynyn", "yzn"):
        raise InputError(
            f"a transformer of vector group {group} cannot be modelled",
            place=name,
            fix="use Dyn, YNyn or Yzn",
        )
    vk0, vkr0 = _number(row, "vk0_percent", 0), _number(row, "vkr0_percent", 0)
    if vk0 <= 0:
        text = "Transformer {name} has no zero-sequence impedance, so it is taken to equal the positive-sequence one."
        notices.add(Notice("assumed-transformer-zero-sequence", "assumption", text, name=name))
    vk0, vkr0 = vk0 if vk0 > 0 else _number(row, "vk_percent"), vkr0 or _number(row, "vkr_percent")
    if not 0 <= vkr0 <= vk0:
        raise InputError("vkr0_percent must be from 0 to vk0_percent", place=name, fix="correct one of them")
    leakage = leakage_percent(vk0, vkr0)
    rating_mva = _number(row, "sn_mva") * _number(row, "parallel", 1)
    earthing_ohm = complex(_number(row, "rn_ohm", 0), _number(row, "xn_ohm", 0))
    earthing = 3 * earthing_ohm * 100 * rating_mva / _number(row, "vn_lv_kv") ** 2
    if group.lower() == "yzn":
        return leakage + earthing
    hv_side = leakage * _number(row, "si0_hv_partial", 0.9)
    lv_side = leakage - hv_side
    if group.lower() == "ynyn":
        # Where both windings are earthed, pandapower's earthing impedance is the primary's.
        hv_side += (source_zero_ohm + 3 * earthing_ohm) * 100 * rating_mva / _number(row, "vn_hv_kv") ** 2
        earthing = 0
    mag0_percent = _number(row, "mag0_percent", 0) or NO_MAGNETISING_PATH_PERCENT
    if mag0_percent <= 100:
        text = (
            "Transformer {name} has mag0_percent = {mag0_percent:g}, used as given, which lowers its zero-sequence "
            "impedance. Before version 3.4 pandapower read that field as a ratio: if the value was meant so, "
            "multiply it by 100."
        )
        notices.add(Notice("low-mag0", "assumption", text, name=name, mag0_percent=mag0_percent))
    r_over_x = _number(row, "mag0_rx", 0)
    magnetising = vk0 * mag0_percent / 100 * complex(r_over_x, 1) / np.hypot(r_over_x, 1)
    return complex(lv_side + hv_side * magnetising / (hv_side + magnetising) + earthing)


def _taps(row: pd.DataFrame, name: str, notices: Notices) -> dict[str, Any]:
    kind, side = texts(row, "tap_changer_type")[0], texts(row, "tap_side")[0].lower()
    neutral, step_percent = _number(row, "tap_neutral", 0), _number(row, "tap_step_percent", 0)
    position = _number(row, "tap_pos", neutral)
    second_neutral = _number(row, "tap2_neutral", 0)
    if (
        flags(row, "tap_dependency_table", False)[0]
        or kind not in ("", "Ratio")
        or _number(row, "tap_step_degree", 0) != 0
        or _number(row, "tap2_pos", second_neutral) != second_neutral
    ):
        raise InputError(
            "only one plain ratio tap changer can be modelled, with no phase shift or table",
            place=name,
            fix="set tap_changer_type to 'Ratio', with tap_step_percent and no tap_step_degree",
        )
    if step_percent == 0 or side not in ("hv", "lv"):
        if position != neutral:
            raise InputError(
                f"the tap is at {position:g}, but its step or side is missing",
                place=name,
                fix="give tap_step_percent and tap_side",
            )
        return {}
    if not kind and position != neutral:
        text = (
            "Transformer {name} has its tap at {position:g} but no tap_changer_type. The tap is applied, "
            "though pandapower itself would ignore it."
        )
        notices.add(Notice("tap-without-type", "assumption", text, name=name, position=position))
    return {
        "tap_changer_type": "Ratio",
        "tap_side": side,
        "tap_neutral": neutral,
        "tap_min": _number(row, "tap_min", min(position, neutral - 2)),
        "tap_max": _number(row, "tap_max", max(position, neutral + 2)),
        "tap_step_percent": step_percent,
        "tap_pos": position,
    }
