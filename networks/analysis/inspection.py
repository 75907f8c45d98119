"""What was read from a feeder and what was assumed."""

from dataclasses import dataclass

import pandas as pd

from networks.grid import FeederGrid
from networks.loading import FeederSource, load_feeder
from networks.model.supply import read_supply


@dataclass(frozen=True, eq=False)
class Inspection:
    """A feeder as lvcosim understood it."""

    summary: dict[str, str | int | float | None]
    """Counts and sizes by name, with the unit in the name. The transformer's are None where there is none."""
    homes: pd.DataFrame
    """`household, bus, phase, distance_m`, the distance being along the cables from the busbar."""
    cables: pd.DataFrame
    """`cable, from_bus, to_bus, cable_type, length_m`, sequence impedances in ohm/km for one circuit,
    `parallel`, `rating_a` for all circuits together, and `is_rating_estimated`."""
    notices: tuple[str, ...]


def inspect_feeder(feeder: FeederSource) -> Inspection:
    """Summarise a feeder, and list its homes, its cables and every assumption made in loading it."""
    feeder = load_feeder(feeder)
    net, grid = feeder.net, FeederGrid(feeder)
    layout, supply = grid.layout(), read_supply(net)
    lines = net.line[~net.line.is_source_impedance].reset_index(drop=True)
    cables = layout.cables[["cable", "from_bus", "to_bus"]].assign(
        cable_type=lines.std_type,
        length_m=layout.cables.length_m,
        **{name: lines[name] for name in ("r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")},
        parallel=lines.parallel,
        rating_a=layout.cables.rating_a,
        is_rating_estimated=lines.is_rating_estimated.astype(bool),
    )
    homes = layout.customers
    loops = len(cables) - len(layout.buses) + 1
    transformer = net.trafo.iloc[0] if len(net.trafo) else None
    summary: dict[str, str | int | float | None] = {
        "name": feeder.name,
        "homes": len(homes),
        **{f"homes_on_phase_{phase}": int((homes.phase == phase).sum()) for phase in "abc"},
        "three_phase_customers": int((homes.phase == "abc").sum()),
        "buses": len(layout.buses),
        "buses_with_coordinates": int(layout.buses.x.notna().sum()),
        "cables": len(cables),
        "cables_with_estimated_rating": int(cables.is_rating_estimated.sum()),
        "cable_length_m": round(float(cables.length_m.sum()), 1),
        "furthest_home_m": round(float(homes.distance_m.max()), 1),
        "topology": "meshed" if loops else "radial",
        "loops": loops,
        "transformer": supply.transformer,
        "transformer_kva": None
        if transformer is None
        else float(1000 * transformer.sn_mva * transformer.parallel),
        "transformer_impedance_percent": None
        if transformer is None
        else round(float(transformer.vk_percent), 2),
        "no_load_v": round(float(abs(supply.no_load_v)), 2),
    }
    return Inspection(summary, homes, cables, (*feeder.notices, *grid.notices))
