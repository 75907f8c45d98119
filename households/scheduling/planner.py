"""How a home schedules itself, by the quickest method that is exact for it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cosim.arrays import Floats
from cosim.optimization.solver import LinearProgram
from households.charging import Trajectory, charge_at_once
from households.home import EV, STORE_KINDS, Home, Store, StoreKind
from households.scheduling.compiled import CompiledModel, compile_model
from households.scheduling.fast.inputs import one_store_inputs
from households.scheduling.model import HomeShape
from households.scheduling.program_solver import COST_GAP as COST_GAP
from households.scheduling.program_solver import ProgramSolver
from households.scheduling.terms import (
    Caps,
    HomePlan,
    Offer,
    PlanTables,
    Valuation,
    keeps_within,
    offer_table,
)
from households.scheduling.variables import (
    FRICTION_PRICE,
    Variable,
    certain_inflow_kwh,
    dumb_charging,
    home_variables,
    import_room_kw,
    least_pv_kw,
    usable_pv_kw,
)


class HomePlanner:
    """One home on one market day, under one set of caps. It answers prices with its cheapest plan.

    Parameters
    ----------
    home : Home
        The home over that day.
    step_hours : float
        The length of a step, in hours.
    valuation : Valuation
        The prices per kWh of rapid charging, and of energy left in store.
    seed : int
        Decides ties, where the home's `timing` is ``"spread"``.
    caps : Caps, optional
        The network's bounds on net power, in kW. By default there are none.

    Examples
    --------
    >>> import numpy as np
    >>> from households import Home, HomePlanner, Offer
    >>> from households.devices.battery import BatterySettings
    >>> from households.scheduling.terms import Valuation
    >>> battery = BatterySettings(round_trip=0.81).store(2)
    >>> home = Home("No. 1", np.array([0.0, 2.0]), np.array([2.0, 0.0]), {"battery": battery})
    >>> planner = HomePlanner(home, 1.0, Valuation(rapid_price=0.3, stored_value=0.0), seed=1)
    >>> planner.plan(Offer(buy=np.full(2, 0.15), sell=np.full(2, 0.05))).net_kw.round(2)
    array([0.  , 0.38])
    """

    def __init__(
        self, home: Home, step_hours: float, valuation: Valuation, seed: int, caps: Caps | None = None
    ) -> None:
        self.home, self.step_hours, self.valuation, self.seed = home, step_hours, valuation, seed
        self.caps = caps or Caps.none(len(home.demand_kw))
        self.is_flexible = bool(home.appliances) or any(
            store.follows_prices for store in home.stores.values()
        )
        self._solver = ProgramSolver(home, step_hours)

    def under(self, caps: Caps) -> "HomePlanner":
        """The same home under other caps, keeping the warm solver."""
        if caps.is_same_as(self.caps):
            return self
        planner = HomePlanner(self.home, self.step_hours, self.valuation, self.seed, caps)
        planner._solver = self._solver
        return planner

    @cached_property
    def dumb_car(self) -> Trajectory | None:
        """The course of a car that ignores prices, where the home has one."""
        car = self.home.stores.get("ev")
        if car is None or car.follows_prices:
            return None
        return dumb_charging(self.home, self._car_room_kw, self.step_hours)

    @cached_property
    def fixed_kw(self) -> Floats:
        """Load that prices do not move."""
        unshifted_kw = self.home.unshifted_kw
        return unshifted_kw + self.dumb_car.charge_kw if self.dumb_car else unshifted_kw

    @cached_property
    def one_store(self) -> tuple[Floats, Floats] | None:
        """The home as `fast.one_store` reads it, or None if it is not one that can be planned there."""
        if not self.is_flexible:
            return None
        return one_store_inputs(
            self.home, self.caps, self.valuation, self.fixed_kw, self.step_hours, self.seed
        )

    @cached_property
    def has_choices(self) -> bool:
        """Whether any price could change the plan."""
        return self.is_flexible or bool(self.home.pv_kw[self.caps.may_spill].any())

    def allows(self, plan: HomePlan) -> bool:
        """Whether a plan made under looser caps also keeps these."""
        return bool(
            keeps_within(plan.net_kw, self.caps.min_kw, self.caps.max_kw)
            and (self.dumb_car is None or np.array_equal(plan.store_kw[:, EV], self.dumb_car.charge_kw))
        )

    def idle_plan(self) -> HomePlan:
        """The home with every device that follows prices left off. It need not be a plan that can be run."""
        return self.plan_with_pv(self.home.pv_kw)

    def plan(self, offer: Offer) -> HomePlan:
        """The home's cheapest day.

        Parameters
        ----------
        offer : Offer
            Prices per kWh for each step, and any band in kW.

        Returns
        -------
        HomePlan
            The power of the home and of each device in each step, in kW.

        Raises
        ------
        SolverError
            If the home can run no plan within the offer's band.
        """
        if not self.is_flexible:
            return self._passive_plan(offer)
        if self.one_store is not None:
            from households.scheduling.fast.one_store import plan_homes

            (table, facts), waiting = self.one_store, np.ones(1, dtype=bool)
            plans = (
                PlanTables.of([self.idle_plan()]) if self.dumb_car else PlanTables.zeros(1, table.shape[1])
            )
            offers = offer_table(plans.net_kw.shape, offer.buy, offer.sell, offer.band_kw)
            plan_homes(
                table[None], facts[None], offers, bool(offer.gross), waiting, plans.rows, plans.private_cost
            )
            if not waiting[0]:
                return plans.plan(0)
        return self.plan_by_program(offer)

    def plan_by_program(self, offer: Offer, quick: bool = False) -> HomePlan:
        """The same from the home's Pyomo model. If `quick`, a long search ends early, and the plan gives its gap."""
        solution, gap = self._solver.solve(self.program(offer), self.model.discreteness, quick)
        plan = self.read_plan(solution)
        return replace(plan, gap=gap) if gap else plan

    @cached_property
    def model(self) -> CompiledModel:
        return compile_model(HomeShape.of(self.home, self.step_hours))

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return home_variables(
            self.home, self.caps, self.valuation, self.fixed_kw, self._car_room_kw, self.step_hours, self.seed
        )

    @cached_property
    def unpriced(self) -> LinearProgram:
        """The home's programme with no price on energy at the meter, for a coordinator to build on."""
        model = self.model
        lower, upper, cost = np.empty((3, model.matrix.shape[1]))
        for name, columns in model.columns.items():
            variable = self.variables[name]
            lower[columns], upper[columns], cost[columns] = variable.lower, variable.upper, variable.cost
        return LinearProgram(cost, lower, upper, model.matrix, model.row_lower, model.row_upper)

    def program(self, offer: Offer) -> LinearProgram:
        """The home's programme under an offer."""
        base, columns = self.unpriced, self.model.columns
        cost, lower, upper = base.cost.copy(), base.lower, base.upper
        buy, sell = offer.buy * self.step_hours, offer.sell * self.step_hours
        imports, exports = columns["import_kw"], columns["export_kw"]
        friction = FRICTION_PRICE * self.step_hours
        cost[imports] += buy + friction
        cost[columns["over_cap_kw"]] += buy
        cost[exports] -= (buy if offer.gross else sell) - friction
        if offer.gross:
            for name in ("pv_kw", "battery.discharge_kw", "ev.discharge_kw"):
                if name in columns:
                    cost[columns[name]] += buy - sell
        if offer.band_kw is not None:
            meter, (lowest_kw, highest_kw) = self.model.meter_columns, offer.band_kw
            lower, upper, band_kw = lower.copy(), upper.copy(), np.empty((2, *meter.shape))
            # The most, and then the least, that may be imported and exported.
            band_kw[0, 0], band_kw[0, 1] = highest_kw, -lowest_kw
            band_kw[1, 0], band_kw[1, 1] = lowest_kw, -highest_kw
            upper[meter], lower[meter] = np.minimum(np.maximum(band_kw, 0), upper[meter])
            # A band's top is a cap too.
            upper[columns["over_cap_kw"]] += base.upper[imports] - upper[imports]
        return LinearProgram(cost, lower, upper, base.matrix, base.row_lower, base.row_upper)

    def read_plan(self, solution: Floats) -> HomePlan:
        """The plan that a solution of the home's programme stands for."""
        base, (places, weights) = self.unpriced, self.model.plan_terms
        rows, private_cost = self._plan_of_zeros
        solution = np.minimum(np.maximum(solution, base.lower), base.upper)
        rows = rows + weights @ solution[places]
        for number, appliance in enumerate(self.home.appliances):
            starts = solution[self.model.columns[f"appliance_{number}.starts"]].round()
            rows[[0, 2]] += (
                appliance.power_kw * np.convolve(starts, np.ones(appliance.block_steps))[: len(starts)]
            )
        return HomePlan(
            rows[0], rows[1], rows[2], rows[4:].T, rows[3], private_cost + float(base.cost @ solution)
        )

    @cached_property
    def _plan_of_zeros(self) -> tuple[Floats, float]:
        """The rows, as in `PlanTables`, and the private cost that `read_plan` adds a solution's part to."""
        store_kw, top_up_kwh = self._dumb_car_or_nothing()
        rows, private_cost = np.zeros((4 + len(STORE_KINDS), len(top_up_kwh))), 0.0
        rows[0], rows[3], rows[4:] = self.fixed_kw, top_up_kwh, store_kw.T
        if "ev.inflow_kwh" in self.model.columns:
            rows[3] = -certain_inflow_kwh(self.home.stores["ev"])
            private_cost = self.valuation.rapid_price * float(rows[3].sum())
        return rows, private_cost

    @cached_property
    def _car_room_kw(self) -> Floats:
        """What a car that charges flat out may draw. It leaves room for hot water and appliances that cannot wait."""
        home, room_kw = self.home, import_room_kw(self.home, self.caps)
        car, tank = home.stores.get("ev"), home.stores.get("water_heater")
        if car is None or (car.follows_prices and not car.has_floor) or not (tank or home.appliances):
            return room_kw
        charge_kw = charge_at_once(car, room_kw, self.step_hours).charge_kw
        others_kw = sum(item.power_kw for item in home.appliances) + (tank.max_charge_kw if tank else 0)
        is_tight = (charge_kw > 0) & (charge_kw + others_kw > room_kw)
        if not is_tight.any():
            return room_kw
        heating: dict[StoreKind, Store] = {
            kind: store for kind, store in home.stores.items() if kind not in ("ev", "battery")
        }
        others = HomePlanner(
            replace(home, stores=heating),
            self.step_hours,
            replace(self.valuation, stored_value=0),
            self.seed,
            replace(Caps.none(len(room_kw)), max_kw=self.caps.max_kw),
        ).plan(Offer(0.01 + is_tight, np.zeros(len(room_kw))))
        return room_kw - np.maximum(others.appliance_kw + others.store_kw.sum(axis=1), 0)

    @cached_property
    def pv_range_kw(self) -> tuple[Floats, Floats]:
        """The least and the most PV that a home with nothing to shift may run."""
        home, load_kw, caps = self.home, self.fixed_kw, self.caps
        most_kw = usable_pv_kw(home.pv_kw, load_kw, caps.min_kw, home.most_export_kw)
        needed_kw = np.maximum(least_pv_kw(home, caps, load_kw), load_kw - caps.max_kw)
        return np.minimum(needed_kw, most_kw), most_kw

    def plan_with_pv(self, pv_kw: Floats) -> HomePlan:
        """The same as `idle_plan`, with this much of its PV running."""
        return HomePlan(self.fixed_kw - pv_kw, pv_kw, np.zeros(len(pv_kw)), *self._dumb_car_or_nothing())

    def _passive_plan(self, offer: Offer) -> HomePlan:
        """With nothing to shift, the only choice is how much PV to spill, and that needs no solver."""
        least_kw, most_kw = self.pv_range_kw
        if not self.has_choices:
            return self.plan_with_pv(most_kw)
        choices = np.stack([most_kw, np.clip(self.fixed_kw, least_kw, most_kw), least_kw])
        net_kw = self.fixed_kw - choices
        cheapest = (net_kw * np.where(net_kw > 0, offer.buy, offer.sell)).argmin(axis=0)
        return self.plan_with_pv(np.choose(cheapest, choices))

    def _dumb_car_or_nothing(self) -> tuple[Floats, Floats]:
        store_kw = np.zeros((len(self.fixed_kw), len(STORE_KINDS)))
        if self.dumb_car is None:
            return store_kw, np.zeros(len(store_kw))
        store_kw[:, EV] = self.dumb_car.charge_kw
        return store_kw, self.dumb_car.top_up_kwh
