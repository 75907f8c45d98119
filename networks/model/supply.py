"""The source and transformer of a feeder, as seen from its LV busbar."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from networks.model.transformer_data import leakage_percent

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_LEAST_OHM = 1e-9


@dataclass(frozen=True)
class Supply:
    """An ideal source, its impedance and the transformer's T model, per phase and referred to the LV side."""

    bus: int
    source_v: float
    source_ohm: complex
    zero_ohm: complex
    """The whole zero-sequence impedance behind the busbar."""
    leakage_ohm: complex = 0j
    magnetising_siemens: complex = 0j
    transformer: str | None = None
    rating_a: float = np.nan

    @property
    def divider(self) -> complex:
        """The share of the source's voltage that the magnetising branch leaves at no load."""
        return 1 / (1 + self.magnetising_siemens * (self.source_ohm + self.leakage_ohm / 2))

    @property
    def no_load_v(self) -> complex:
        return self.source_v * self.divider

    @property
    def positive_ohm(self) -> complex:
        """The Thévenin impedance in the positive and negative sequences."""
        return self.leakage_ohm / 2 + (self.source_ohm + self.leakage_ohm / 2) * self.divider


def read_supply(net: pandapowerNet) -> Supply:
    """The supply of a canonical net."""
    bus = int(net.ext_grid.bus.iloc[0])
    source_v = float(net.ext_grid.vm_pu.iloc[0] * net.bus.vn_kv[bus] * 1000 / np.sqrt(3))
    positive_ohm = zero_ohm = complex(_LEAST_OHM)
    for line in net.line[net.line.is_source_impedance].itertuples():
        bus = int(line.to_bus)
        positive_ohm = complex(line.r_ohm_per_km, line.x_ohm_per_km)
        zero_ohm = complex(line.r0_ohm_per_km, line.x0_ohm_per_km)
    if net.trafo.empty:
        return Supply(bus, source_v, positive_ohm, zero_ohm)

    trafo = net.trafo.iloc[0]
    winding_kv = {"hv": trafo.vn_hv_kv, "lv": trafo.vn_lv_kv}
    if pd.notna(trafo.tap_pos):
        winding_kv[trafo.tap_side] *= 1 + (trafo.tap_pos - trafo.tap_neutral) * trafo.tap_step_percent / 100
    ratio = winding_kv["lv"] / winding_kv["hv"]
    base_ohm = winding_kv["lv"] ** 2 / (trafo.sn_mva * trafo.parallel)
    iron_pu = trafo.pfe_kw / 1000 / trafo.sn_mva
    magnetising_pu = complex(iron_pu, -np.sqrt(max((trafo.i0_percent / 100) ** 2 - iron_pu**2, 0)))
    return Supply(
        bus=int(trafo.lv_bus),
        source_v=source_v * ratio,
        source_ohm=positive_ohm * ratio**2,
        zero_ohm=leakage_percent(trafo.vk0_percent, trafo.vkr0_percent) / 100 * base_ohm,
        leakage_ohm=leakage_percent(trafo.vk_percent, trafo.vkr_percent) / 100 * base_ohm,
        magnetising_siemens=magnetising_pu / base_ohm,
        transformer=trafo["name"],
        rating_a=1000 * trafo.sn_mva * trafo.parallel * trafo.df / (np.sqrt(3) * trafo.vn_lv_kv),
    )
