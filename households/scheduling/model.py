"""A home's day as a Pyomo model (after Hutty 2021, 2.5, and Zhou 2018, A.1).

Only the structure is stated here. Everything that differs between homes, days and rounds (demand, trips,
prices, caps) enters as the bounds and costs of variables, so one compiled matrix serves them all.
"""

from dataclasses import dataclass
from typing import Any

from households.home import Home, StoreKind


@dataclass(frozen=True)
class StoreShape:
    kind: StoreKind
    charge_efficiency: float
    discharge_efficiency: float
    discharges: bool
    may_export: bool
    exact_reserve: bool
    direct_gain: float = 0.0


@dataclass(frozen=True)
class HomeShape:
    """Everything that the constraint matrix depends on."""

    steps: int
    step_hours: float
    stores: tuple[StoreShape, ...]
    appliances: tuple[tuple[float, int], ...]
    """The power in kW, and the steps in a block, of each."""

    @classmethod
    def of(cls, home: Home, step_hours: float) -> "HomeShape":
        stores = tuple(
            StoreShape(
                kind,
                store.charge_efficiency,
                store.discharge_efficiency,
                bool(store.max_discharge_kw.any()),
                store.may_export,
                store.exact_reserve,
                store.direct_gain if home.pv_kw.any() else 0.0,
            )
            for kind, store in home.stores.items()
            if store.follows_prices
        )
        appliances = tuple((appliance.power_kw, appliance.block_steps) for appliance in home.appliances)
        return cls(len(home.demand_kw), step_hours, stores, appliances)


def build_model(shape: HomeShape) -> Any:
    """The constraints of a home's day. `model.exclusive` pairs variables that may not both be positive."""
    import pyomo.core as pyo

    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, shape.steps - 1)
    model.import_kw = pyo.Var(model.steps)
    model.over_cap_kw = pyo.Var(model.steps, doc="import past a cap, which only inflexible demand can afford")
    model.export_kw = pyo.Var(model.steps)
    model.fixed_kw = pyo.Var(model.steps, doc="load that prices do not move")
    model.pv_kw = pyo.Var(model.steps)
    model.exclusive = [(model.import_kw, model.export_kw)]
    devices = [_add_store(model, store, shape.step_hours) for store in shape.stores]
    devices += [
        _add_appliance(model, number, *appliance) for number, appliance in enumerate(shape.appliances)
    ]

    @model.Constraint(model.steps)
    def power_balance(m: Any, t: int) -> Any:
        load_kw = m.fixed_kw[t] + sum(device.power_kw[t] for device in devices)
        return m.import_kw[t] + m.over_cap_kw[t] - m.export_kw[t] == load_kw - m.pv_kw[t]

    return model


def _add_store(model: Any, shape: StoreShape, step_hours: float) -> Any:
    import pyomo.core as pyo

    store = pyo.Block()
    model.add_component(shape.kind, store)
    store.charge_kw = pyo.Var(model.steps)
    store.discharge_kw = pyo.Var(model.steps)
    store.stored_kwh = pyo.Var(model.steps, doc="at the end of the step")
    store.inflow_kwh = pyo.Var(model.steps, doc="the opening level and rapid charging, less what is drawn")

    @store.Expression(model.steps)
    def power_kw(s: Any, t: int) -> Any:
        return s.charge_kw[t] - s.discharge_kw[t]

    if shape.direct_gain:
        _add_direct_charging(model, store)

    @store.Constraint(model.steps)
    def energy_balance(s: Any, t: int) -> Any:
        before_kwh = s.stored_kwh[t - 1] if t else 0
        rise_kw = shape.charge_efficiency * s.charge_kw[t] - s.discharge_kw[t] / shape.discharge_efficiency
        if shape.direct_gain:
            rise_kw += shape.direct_gain * (s.charge_kw[t] - s.converted_kw[t])
        return s.stored_kwh[t] == before_kwh + step_hours * rise_kw + s.inflow_kwh[t]

    # Without losses, charging and discharging at once is the same as their difference.
    if shape.discharges and shape.charge_efficiency * shape.discharge_efficiency < 1:
        model.exclusive.append((store.charge_kw, store.discharge_kw))
    if shape.discharges and not shape.may_export:
        model.exclusive.append((store.discharge_kw, model.export_kw))
    if shape.discharges and shape.exact_reserve:
        store.reserve_kwh = pyo.Var(model.steps)
        store.below_reserve_kwh = pyo.Var(model.steps)
        model.exclusive.append((store.discharge_kw, store.below_reserve_kwh))

        @store.Constraint(model.steps)
        def reserve(s: Any, t: int) -> Any:
            return s.stored_kwh[t] + s.below_reserve_kwh[t] >= s.reserve_kwh[t]

    return store


def _add_direct_charging(model: Any, store: Any) -> None:
    """The shared inverter carries only the difference of PV and charging, one way (Hutty 2021, eqs. 26 and 27)."""
    import pyomo.core as pyo

    store.converted_kw = pyo.Var(model.steps, doc="charging that comes in through the inverter")
    store.spare_pv_kw = pyo.Var(model.steps, doc="PV that goes out through it")
    model.exclusive.append((store.converted_kw, store.spare_pv_kw))

    @store.Constraint(model.steps)
    def inverter_balance(s: Any, t: int) -> Any:
        return s.converted_kw[t] - s.spare_pv_kw[t] == s.charge_kw[t] - model.pv_kw[t]


def _add_appliance(model: Any, number: int, rated_kw: float, block_steps: int) -> Any:
    import pyomo.core as pyo

    appliance = pyo.Block()
    model.add_component(f"appliance_{number}", appliance)
    appliance.starts = pyo.Var(model.steps, domain=pyo.Binary)
    appliance.blocks_due = pyo.Var()
    appliance.finished = pyo.Constraint(expr=sum(appliance.starts.values()) == appliance.blocks_due)

    @appliance.Expression(model.steps)
    def power_kw(a: Any, t: int) -> Any:
        return rated_kw * sum(a.starts[start] for start in range(max(t - block_steps + 1, 0), t + 1))

    return appliance
