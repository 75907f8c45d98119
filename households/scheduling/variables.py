"""The bounds and costs that turn the bare model into one home's day."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cosim.arrays import Floats
from cosim.seeds import random_stream
from households.charging import Trajectory, charge_at_once, end_of_day_target_kwh
from households.home import Home, Store, StoreKind, Timing
from households.scheduling.terms import Caps, Valuation

TIE_BREAK_PRICE = 2e-5
"""Per kWh. Far below any real price difference, and far above the solver's tolerance."""
PV_PRICE = -2 * TIE_BREAK_PRICE
"""Per kWh generated, so that PV is not spilled for a tie."""
FRICTION_PRICE = TIE_BREAK_PRICE / 4
"""Per kWh through the meter. Where buying costs what selling pays, this keeps an LP from doing both at once."""


@dataclass(eq=False, slots=True)
class Variable:
    """One of the model's variables, for all steps. `cost` is per unit of the variable."""

    lower: Floats | float
    upper: Floats | float
    cost: Floats | float = 0.0


def _within(values: Floats, lowest: float, highest: Floats) -> Floats:
    """`np.clip`, in a third of its time."""
    return np.minimum(np.maximum(values, lowest), highest)


def dumb_charging(home: Home, room_kw: Floats, step_hours: float) -> Trajectory:
    """The course of a car that ignores prices. It still keeps within `room_kw`."""
    course = charge_at_once(home.stores["ev"], room_kw, step_hours)
    course.top_up_kwh[-1] += max(end_of_day_target_kwh(home, "ev", step_hours) - course.stored_kwh[-1], 0)
    return course


def import_room_kw(home: Home, caps: Caps) -> Floats:
    """What flexible devices may draw between them."""
    return np.minimum(caps.max_kw, home.fuse_kw) - home.unshifted_kw + home.pv_kw


def usable_pv_kw(pv_kw: Floats, load_kw: Floats, min_kw: Floats, most_export_kw: Floats | float) -> Floats:
    """What the load takes, and the cap and the home's own limit let out."""
    return np.minimum(np.maximum(load_kw - np.maximum(min_kw, -most_export_kw), 0), pv_kw)


def least_pv_kw(home: Home, caps: Caps, load_kw: Floats) -> Floats:
    """The PV that must run when the home draws `load_kw`."""
    return np.where(caps.may_spill, 0, usable_pv_kw(home.pv_kw, load_kw, caps.min_kw, home.most_export_kw))


def home_variables(
    home: Home,
    caps: Caps,
    valuation: Valuation,
    fixed_kw: Floats,
    car_room_kw: Floats,
    step_hours: float,
    seed: int,
) -> dict[str, Variable]:
    """Every variable of the model by name, before any price is offered for energy at the meter."""
    steps = len(home.demand_kw)
    stores = {kind: store for kind, store in home.stores.items() if store.follows_prices}
    no_power = np.zeros(steps)
    least_load_kw = fixed_kw - sum((store.base_kw for store in stores.values()), no_power)
    most_load_kw = (
        fixed_kw
        + sum((store.max_charge_kw for store in stores.values()), no_power)
        + sum(appliance.power_kw for appliance in home.appliances)
    )
    most_export_kw = (
        home.pv_kw + sum(store.max_discharge_kw for store in stores.values() if store.may_export) - fixed_kw
    )
    pv_lower_kw = least_pv_kw(home, caps, least_load_kw)
    most_import_kw = np.maximum(most_load_kw - pv_lower_kw, 0)
    import_kw = np.minimum(most_import_kw, np.minimum(caps.max_kw, home.fuse_kw))
    variables = {
        "fixed_kw": Variable(fixed_kw, fixed_kw),
        "pv_kw": Variable(pv_lower_kw, home.pv_kw, PV_PRICE * step_hours),
        # Tight bounds here spare binaries: most steps can only import, or only export.
        "import_kw": Variable(0, import_kw),
        "export_kw": Variable(0, _within(most_export_kw, 0, np.minimum(-caps.min_kw, home.most_export_kw))),
        "over_cap_kw": Variable(0, most_import_kw - import_kw, over_cap_price(valuation) * step_hours),
    }
    for kind, store in stores.items():
        own_load_kw = most_load_kw - home.pv_kw - store.max_charge_kw
        if "battery" in stores:
            # A car that may not export may not do so by way of the battery either.
            own_load_kw = own_load_kw - stores["battery"].max_charge_kw
        named = _store_variables(home, kind, car_room_kw, valuation, own_load_kw, step_hours, seed)
        variables |= {f"{kind}.{name}": variable for name, variable in named.items()}
    for number, appliance in enumerate(home.appliances):
        block_kwh = appliance.power_kw * appliance.block_steps * step_hours
        preference = preference_price(home, appliance.name, step_hours, seed)
        due = float(appliance.blocks_due.sum())
        variables[f"appliance_{number}.starts"] = Variable(
            0, appliance.may_start * 1.0, preference * block_kwh
        )
        variables[f"appliance_{number}.blocks_due"] = Variable(due, due)
    return variables


def over_cap_price(valuation: Valuation) -> float:
    """Per kWh imported past a cap: so dear that only demand with no other way will pay it."""
    return 50 * max(valuation.rapid_price, 0.3)


def certain_inflow_kwh(store: Store) -> Floats:
    """The model's `inflow_kwh` without any rapid charging."""
    inflow_kwh = -store.draw_kwh
    inflow_kwh[0] += store.initial_kwh
    return inflow_kwh


def _store_variables(
    home: Home,
    kind: StoreKind,
    car_room_kw: Floats,
    valuation: Valuation,
    own_load_kw: Floats,
    step_hours: float,
    seed: int,
) -> dict[str, Variable]:
    store = home.stores[kind]
    steps = len(store.draw_kwh)
    lowest_kwh, most_discharge_kw = store.min_kwh.copy(), store.max_discharge_kw
    if not store.may_export:
        most_discharge_kw = _within(own_load_kw, 0, most_discharge_kw)
    if kind == "ev" and store.has_floor:
        # Whenever it is plugged in, the car holds its reserve, or as much as charging flat out can give it.
        fullest_kwh = charge_at_once(store, car_room_kw, step_hours).stored_kwh
        is_plugged_in = store.max_discharge_kw > 0
        lowest_kwh[is_plugged_in] = np.minimum(fullest_kwh, store.reserve_kwh)[is_plugged_in]
        most_discharge_kw = np.where(fullest_kwh < store.reserve_kwh, 0, most_discharge_kw)
    lowest_kwh[-1] = max(lowest_kwh[-1], end_of_day_target_kwh(home, kind, step_hours))
    end_value = np.zeros(steps)
    end_value[-1] = valuation.stored_value

    inflow_kwh = certain_inflow_kwh(store)
    inflow = Variable(inflow_kwh, inflow_kwh)
    if kind == "ev":
        # A car can rapid-charge on the road, and make up any shortfall as the day ends.
        most_top_up_kwh = store.draw_kwh.copy()
        most_top_up_kwh[-1] = store.max_kwh + store.draw_kwh[-1]
        inflow = Variable(inflow_kwh, inflow_kwh + most_top_up_kwh, valuation.rapid_price)

    charge_price, discharge_price = tie_break_prices(home, kind, step_hours, seed)
    return {
        "charge_kw": Variable(0, store.max_charge_kw, charge_price * step_hours),
        "discharge_kw": Variable(0, most_discharge_kw, discharge_price * step_hours),
        "stored_kwh": Variable(lowest_kwh, store.max_kwh, -end_value),
        "inflow_kwh": inflow,
        "converted_kw": Variable(0, store.max_charge_kw),
        "spare_pv_kw": Variable(0, home.pv_kw),
        "reserve_kwh": Variable(store.reserve_kwh, store.reserve_kwh),
        "below_reserve_kwh": Variable(0, store.reserve_kwh, TIE_BREAK_PRICE / steps),
    }


def tie_break_prices(home: Home, kind: StoreKind, step_hours: float, seed: int) -> tuple[Floats, Floats]:
    """Per kWh charged and discharged. Together they are always positive, so no store cycles for nothing."""
    if home.timing == "spread":
        return _both_ways(preference_price(home, kind, step_hours, seed), True)
    # A heat pump's discharge is a pause, which belongs in the steps where it least wants to run.
    return _timed_prices(home.timing, len(home.demand_kw), kind == "heat_pump")


def _both_ways(preference: Floats, is_opposed: bool) -> tuple[Floats, Floats]:
    return preference, 2 * TIE_BREAK_PRICE - preference / 2 if is_opposed else TIE_BREAK_PRICE + preference


@lru_cache(maxsize=32)
def _timed_prices(timing: Timing, steps: int, is_opposed: bool) -> tuple[Floats, Floats]:
    rising = np.arange(steps) * (TIE_BREAK_PRICE / steps)
    return _both_ways(rising if timing == "earliest" else rising[::-1], is_opposed)


def preference_price(home: Home, device: str, step_hours: float, seed: int) -> Floats:
    """A tiny price per kWh for each step, by which `Home.timing` decides among equally cheap ones."""
    steps = len(home.demand_kw)
    if home.timing != "spread":
        return _timed_prices(home.timing, steps, False)[0]
    half_hour = (np.arange(steps) * step_hours * 2).astype(int)
    prices = random_stream(seed, "tie-break", home.name, device).random(half_hour[-1] + 1)
    return TIE_BREAK_PRICE * prices[half_hour]
