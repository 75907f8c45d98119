"""A home with one store as plain arrays, in the order that `one_store` names them."""

import numpy as np

from cosim.arrays import Floats
from households.home import STORE_KINDS, Home
from households.scheduling.terms import Caps, Valuation
from households.scheduling.variables import FRICTION_PRICE, PV_PRICE, over_cap_price, tie_break_prices


def one_store_inputs(
    home: Home, caps: Caps, valuation: Valuation, fixed_kw: Floats, step_hours: float, seed: int
) -> tuple[Floats, Floats] | None:
    """The home's table [rows, steps] and its facts, or None unless one store is all that follows prices."""
    kinds = [kind for kind, store in home.stores.items() if store.follows_prices]
    if len(kinds) != 1 or home.appliances:
        return None
    kind, store = kinds[0], home.stores[kinds[0]]
    is_car = kind == "ev"
    if (store.exact_reserve and store.max_discharge_kw.any()) or not (is_car or store.may_export):
        return None
    min_kw = np.maximum(caps.min_kw, -home.export_limit_kw)
    unshifted_kw = fixed_kw if len(home.stores) == 1 else home.unshifted_kw
    own = home.pv_kw, unshifted_kw, fixed_kw, min_kw, caps.max_kw, caps.may_spill
    limits = store.min_kwh, store.max_charge_kw, store.max_discharge_kw, store.draw_kwh, store.base_kw
    table = np.array([*own, *limits, *tie_break_prices(home, kind, step_hours, seed)], dtype=float)
    reserve_kwh = store.reserve_kwh if is_car and store.has_floor else -np.inf
    facts = (
        *(store.initial_kwh, store.max_kwh, store.ready_kwh[-1], reserve_kwh),
        *(store.charge_efficiency, store.discharge_efficiency),
        *(STORE_KINDS.index(kind), is_car, is_car or kind == "battery", store.may_export),
        *(home.fuse_kw, step_hours),
        *(valuation.rapid_price, valuation.stored_value, over_cap_price(valuation), PV_PRICE, FRICTION_PRICE),
        store.direct_gain,
    )
    return table, np.array(facts, dtype=float)
