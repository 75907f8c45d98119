"""Which of pandapower's columns count: each is used, or cannot matter, or is named when a net fills it."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING

import pandas as pd

from cosim.notices import Notice, Notices
from networks.feeder import Customer
from networks.model.net_tables import picked
from networks.readers.unused import report_unused, words

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_BY_PHASE = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_CUSTOMER = " ".join(field.name for field in fields(Customer)) + " numcust own_kvar scaling"
USED = {
    "bus": "vn_kv min_vm_pu max_vm_pu",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km r0_ohm_per_km "
    "x0_ohm_per_km c0_nf_per_km max_i_ka df parallel max_loading_percent temperature_degree_celsius alpha "
    "conductors is_source_impedance is_rating_estimated",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree "
    "parallel df max_loading_percent vector_group vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial "
    "rn_ohm xn_ohm tap_side tap_neutral tap_min tap_max tap_step_percent tap_step_degree tap_pos "
    "tap_changer_type tap_dependency_table tap2_pos tap2_neutral windings",
    "ext_grid": "vm_pu va_degree s_sc_max_mva s_sc_min_mva rx_max rx_min x0x_max x0x_min r0x0_max r0x0_min phases",
    "load": f"p_mw q_mvar {_CUSTOMER}",
    "asymmetric_load": f"{_BY_PHASE} {_CUSTOMER}",
    "sgen": "p_mw sn_mva scaling phase",
    "asymmetric_sgen": "p_a_mw p_b_mw p_c_mw sn_mva scaling phase",
    "storage": "p_mw sn_mva max_p_mw min_p_mw max_e_mwh scaling phase",
    "shunt": "p_mw q_mvar vn_kv step",
    "switch": "element et closed z_ohm in_ka",
    "impedance": "from_bus to_bus sn_mva rft_pu xft_pu rft0_pu xft0_pu",
}
USED_BY_ALL = "name bus type std_type in_service geo"

CANNOT_MATTER = {
    "labels": "zone description folder_id pf_name pf_converged line_idx section_idx",
    "optimal power flow": "controllable max_q_mvar min_q_mvar slack_weight max_step",
    "short circuits": "endtemp_degree k rx current_source generator_type lrc_pu max_ik_ka kappa oltc "
    "power_station_unit pt_percent",
    "a second tap changer, which must be at neutral": "tap2_side tap2_min tap2_max tap2_step_percent "
    "tap2_step_degree tap2_changer_type",
    "tables, which are refused when switched on": "id_characteristic_table",
}
NAMED = {
    "line": "g0_us_per_km",
    "load": "sn_mva max_p_mw min_p_mw const_i_p_percent const_i_q_percent const_z_p_percent const_z_q_percent",
    "asymmetric_load": "sn_mva sn_a_mva sn_b_mva sn_c_mva",
    "sgen": "q_mvar max_p_mw min_p_mw curve_style id_q_capability_characteristic reactive_capability_curve",
    "asymmetric_sgen": "q_a_mvar q_b_mvar q_c_mvar sn_a_mva sn_b_mva sn_c_mva",
    "storage": "q_mvar min_e_mwh soc_percent",
    "shunt": "step_dependency_table",
    "impedance": "rtf_pu xtf_pu rtf0_pu xtf0_pu gf_pu bf_pu gt_pu bt_pu gf0_pu bf0_pu gt0_pu bt0_pu",
}
"""A column that is in no list is named too."""
NAMED_LIMITS = words("ext_grid.max_p_mw ext_grid.min_p_mw")


def report_unused_columns(raw: pandapowerNet, net: pandapowerNet, notices: Notices) -> None:
    """Name what `raw` says that `net`, which was made from it, leaves out."""
    harmless = words(USED_BY_ALL, *CANNOT_MATTER.values())
    unused = [
        f"{element}.{column}"
        for element, used in USED.items()
        for column in raw[element].columns.difference([*harmless, *used.split()], sort=False)
        if _is_filled(raw[element], element, column)
    ]
    report_unused(unused, NAMED_LIMITS, notices)
    is_limited: pd.Series = (net.bus.min_vm_pu > 0) | (net.bus.max_vm_pu < 2)
    if unwatched := picked(net.bus.name.tolist(), is_limited & ~net.bus.index.isin(net.asymmetric_load.bus)):
        text = "Voltage is judged only at customers, so the net's limits at these buses are not checked: {names}."
        notices.add(Notice("unchecked-bus-limits", "assumption", text, names=unwatched))


def _is_filled(table: pd.DataFrame, element: str, column: str) -> bool:
    if (
        element == "impedance"
        and "tf" in column
        and table[column].equals(table.get(column.replace("tf", "ft")))
    ):
        return False  # It is the same in both directions.
    empty = ("",) if f"{element}.{column}" in NAMED_LIMITS else (0, "")
    return any(value not in empty for value in table[column].dropna().tolist())
