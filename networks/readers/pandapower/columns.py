"""Which of pandapower's columns count. Any that is in neither list is named in a notice when a net fills it."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING

import pandas as pd

from cosim.notices import Notice, Notices
from networks.feeder import Customer
from networks.model.net_tables import picked

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_BY_PHASE = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_CUSTOMER = " ".join(field.name for field in fields(Customer)) + " numcust scaling"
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
    "sgen": "p_mw scaling phase",
    "asymmetric_sgen": "p_a_mw p_b_mw p_c_mw scaling phase",
    "storage": "p_mw max_e_mwh scaling phase",
    "shunt": "p_mw q_mvar vn_kv step",
}
USED_BY_ALL = "name bus type std_type in_service geo sn_mva max_p_mw min_p_mw"

CANNOT_MATTER = {
    "labels": "zone description folder_id pf_name pf_converged line_idx section_idx",
    "optimal power flow": "controllable max_q_mvar min_q_mvar slack_weight max_step",
    "short circuits": "endtemp_degree k rx current_source generator_type lrc_pu max_ik_ka kappa oltc "
    "power_station_unit pt_percent",
    "a second tap changer, which must be at neutral": "tap2_side tap2_min tap2_max tap2_step_percent "
    "tap2_step_degree tap2_changer_type",
    "tables, which are refused when switched on": "id_characteristic_table",
}


def report_unused_columns(raw: pandapowerNet, net: pandapowerNet, notices: Notices) -> None:
    """Name what `raw` says that `net`, which was made from it, leaves out."""
    harmless = set(" ".join([USED_BY_ALL, *CANNOT_MATTER.values()]).split())
    unused = [
        f"{element}.{column}"
        for element, used in USED.items()
        for column in raw[element].columns.difference([*harmless, *used.split()], sort=False)
        if any(value not in (0, "") for value in raw[element][column].dropna().tolist())
    ]
    if unused:
        text = "The net fills these columns, which are not used: {listed}."
        notices.add(Notice("unused-properties", "assumption", text, listed=", ".join(unused), names=unused))
    is_limited: pd.Series = (net.bus.min_vm_pu > 0) | (net.bus.max_vm_pu < 2)
    if unwatched := picked(net.bus.name.tolist(), is_limited & ~net.bus.index.isin(net.asymmetric_load.bus)):
        text = "Voltage is judged only at customers, so the net's limits at these buses are not checked: {names}."
        notices.add(Notice("unchecked-bus-limits", "assumption", text, names=unwatched))
