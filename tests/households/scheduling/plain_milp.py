"""A home's cheapest day as a textbook MILP, with a binary for every choice. It shares no code with the planner."""

import pyomo.environ as pyo

BIG_KW = 50


def cheapest_day(home, step_hours, buy, sell, valuation):
    """The least bill, plus rapid charging, less the worth of what is stored at the end."""
    m = pyo.ConcreteModel()
    steps = range(len(buy))
    m.rules, m.amounts, m.flags = (
        pyo.ConstraintList(),
        pyo.VarList(bounds=(0, None)),
        pyo.VarList(domain=pyo.Binary),
    )

    def either_way(most_in, most_out):
        inward, outward, flag = m.amounts.add(), m.amounts.add(), m.flags.add()
        m.rules.add(inward <= most_in * flag)
        m.rules.add(outward <= most_out * (1 - flag))
        return inward, outward, flag

    meter = [either_way(home.fuse_kw, home.fuse_kw) for _ in steps]
    cost = step_hours * sum(buy[t] * meter[t][0] - sell[t] * meter[t][1] for t in steps)
    load = [home.demand_kw[t] - home.pv_kw[t] for t in steps]

    heating = [home.stores[kind] for kind in ("heat_pump", "water_heater") if kind in home.stores]
    most_use_kw = home.demand_kw + sum(store.base_kw + store.max_charge_kw for store in heating)
    most_use_kw = most_use_kw + sum(appliance.power_kw for appliance in home.appliances)
    for kind, store in home.stores.items():
        level = fullest = store.initial_kwh
        for t in steps:
            charge, discharge, charging = either_way(store.max_charge_kw[t], store.max_discharge_kw[t])
            load[t] += store.base_kw[t] + charge - discharge
            level = level + step_hours * (
                charge * store.charge_efficiency - discharge / store.discharge_efficiency
            )
            level = level - store.draw_kwh[t]
            fullest += step_hours * store.max_charge_kw[t] * store.charge_efficiency - store.draw_kwh[t]
            fullest = min(max(fullest, store.min_kwh[t]), store.max_kwh)
            if kind == "ev":
                rapid = m.amounts.add()
                rapid.setub(None if t == steps[-1] else store.draw_kwh[t])
                level, cost = level + rapid, cost + valuation.rapid_price * rapid
                m.rules.add(level >= store.reserve_kwh * (1 - charging))
                if not store.may_export:
                    m.rules.add(meter[t][1] <= BIG_KW * charging)
                    m.rules.add(discharge <= max(most_use_kw[t] - home.pv_kw[t], 0))
            m.rules.add((store.min_kwh[t], level, store.max_kwh))
        m.rules.add(level >= min(store.ready_kwh[-1], fullest))
        cost = cost - valuation.stored_value * level

    for appliance in home.appliances:
        starts = {t: m.flags.add() for t in steps if appliance.may_start[t]}
        m.rules.add(sum(starts.values()) == appliance.blocks_due.sum())
        for start, flag in starts.items():
            for t in range(start, start + appliance.block_steps):
                load[t] += appliance.power_kw * flag

    for t in steps:
        m.rules.add(meter[t][0] - meter[t][1] == load[t])
    m.cost = pyo.Objective(expr=cost)
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0, "threads": 1})
    return pyo.value(m.cost)
