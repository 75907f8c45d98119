"""The network operator's usual test for PV: every inverter at its full rating, and demand at its least."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.schedule import Schedule
from cosim.verdict import worst_case
from households.home import Home
from studies.capacity.deployment import Deployment
from studies.capacity.readings import broken_limit, step_figures


def full_rating_capacity(deployment: Deployment, levels: Sequence[int]) -> dict[str, Any]:
    """The last level before the first failure, and the limit that it breaks. Stores and control stand idle."""
    full, customers = deployment.full, deployment.full.customers
    demand_kw = np.array([_least_kw(home) for home in customers])
    existing_kw, rating_kw = (
        np.array([home.inverter_kw for home in street.customers]) for street in (deployment.lowest, full)
    )
    pv_kw = np.where([deployment.adopters(level) for level in levels], rating_kw, existing_kw)
    for column, customer in enumerate(full.equipment):
        if customer.export_limit_kw is not None:
            pv_kw[:, column] = np.minimum(pv_kw[:, column], demand_kw[column] + customer.export_limit_kw)
    net_kvar = demand_kw * np.tan(np.arccos([home.power_factor for home in customers]))
    schedule = replace(Schedule.of_net_power(demand_kw - pv_kw, net_kvar + 0 * pv_kw), pv_kw=pv_kw)
    steps = step_figures(worst_case(full.source.grids(full.grid, full.source.ends_v)).check(schedule))
    first = len(levels) if steps["within_limits"].all() else int(steps["within_limits"].argmin())
    limit, element = ("", "") if first == len(levels) else broken_limit(steps[first], full.grid.limits)
    homes = levels[first - 1] if first else 0
    kw = round(float(deployment.rating_kw[:homes].sum()), 6)
    return {"homes": homes, "kw": kw, "limit": limit, "element": element}


def _least_kw(home: Home) -> float:
    return float((home.demand_kw if home.demand_by_period_kw is None else home.demand_by_period_kw).min())
