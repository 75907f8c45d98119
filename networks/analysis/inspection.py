"""What was read from a feeder and what was assumed."""

from dataclasses import dataclass

import pandas as pd

from networks.grid import FeederGrid
from networks.loading import FeederSource, load_feeder
from networks.model.supply import read_supply


@dataclass(frozen=True, eq=False)
class Inspection:
    """A feeder as lvcosim understood it.

    Attributes
    ----------
    summary : dict
        Counts and sizes, with the unit in the name. The transformer's are those of the first, or None.
    homes : DataFrame
        `household, bus, phase, distance_m`, the distance being along the cables from the nearest busbar.
    cables : DataFrame
        `cable, from_bus, to_bus, cable_type, length_m`, sequence impedances in ohm/km for one circuit,
        `parallel`, `rating_a` for all circuits together, and `is_rating_estimated`.
    notices : tuple of str

    Examples
    --------
    >>> inspect_feeder("street-6").cables.rating_a.tolist()
    [320.0, 320.0]
    """

    summary: dict[str, str | int | float | None]
    homes: pd.DataFrame
    cables: pd.DataFrame
    notices: tuple[str, ...]


def inspect_feeder(feeder: FeederSource) -> Inspection:
    """Summarise a feeder, and list its homes, its cables and every assumption made in loading it.

    Parameters
    ----------
    feeder : str, path, pandapowerNet or Feeder
        As for `load_feeder`.

    Returns
    -------
    Inspection

    Raises
    ------
    InputError
        If the feeder cannot be read or modelled.

    Examples
    --------
    >>> inspect_feeder("street-6").summary["furthest_home_m"]
    40.0
    """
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
    loops = len(cables) - len(layout.buses) + int(layout.buses.is_source.sum())
    transformer = net.trafo.iloc[0] if len(net.trafo) else None
    summary: dict[str, str | int | float | None] = {
        "name": feeder.name,
        "homes": len(homes),
        **{f"homes_on_phase_{phase}": int((homes.phase == phase).sum()) for phase in "abc"},
        "three_phase_customers": int(homes.phase.isin(("abc", "a-b-c")).sum()),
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
        "no_load_v": round(supply.no_load_v, 2),
        "transformers": len(net.trafo),
        "customers_that_are_not_homes": sum(not each.is_home for each in feeder.customers),
        **{
            f"existing_{size}": round(sum(getattr(each, size) for each in feeder.customers), 3)
            for size in ("pv_kw", "generator_kw", "battery_kw")
        },
    }
    return Inspection(summary, homes, cables, (*feeder.notices, *grid.notices))
