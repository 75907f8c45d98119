"""The measures by which Long 2018 (3.4) compares sharing with retail."""

import numpy as np
import pandas as pd

from cosim.arrays import Floats, ratio
from studies.results.tables import RunTables

_LOADS = ("demand_kw", "flexible_kw", "heat_pump_kw", "ev_kw")


def by_home(schedules: pd.DataFrame, column: str, names: pd.Series) -> Floats:
    """[steps, homes] one column of a case's schedules."""
    return schedules.pivot(index="time", columns="household", values=column)[names].to_numpy(dtype=float)


def sharing_metrics(results: RunTables) -> pd.DataFrame:
    """Long's self-consumption, self-sufficiency, cost and willingness to take part.

    Unlike the run's indices, these count PV that a neighbour uses only where the two homes trade.

    Parameters
    ----------
    results : Results

    Returns
    -------
    pandas.DataFrame
        A row for each case: the shares `self_consumption`, `self_sufficiency` and `willingness`, `cost_per_home`
        in the study's currency, and the community's `pv_kwh` and `load_kwh`.

    Examples
    --------
    >>> import studies
    >>> street = {"feeder": {"source": "street-4"}, "households": {"pv": {"share": 0.5}}, "time": {"days": 1}}
    >>> results = studies.run(street, {"indices.yardstick": False}, constrained=False)
    >>> used = studies.sharing_metrics(results)["self_consumption"]
    >>> bool(used["trading"] > used["retail"])
    True
    """
    pools = results.study.market.design().pricing.pools
    trades = results.households["trades"].to_numpy(dtype=bool) & pools
    rows = {name: _metrics(results, name, trades & name.startswith("trading")) for name in results.cases}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")


def _metrics(results: RunTables, case: str, trades: np.ndarray) -> dict[str, float]:
    homes, hours = results.households, results.study.time.step_minutes / 60
    pv_kwh, battery_kwh, *loads_kwh = (
        by_home(results[case].schedules, column, homes["household"]) * hours
        for column in ("pv_kw", "battery_kw", *_LOADS)
    )
    load_kwh = np.maximum(np.sum(loads_kwh, axis=0), 0)
    # Eqs. 22 and 26.
    used_kwh = np.minimum(load_kwh, pv_kwh)[:, ~trades].sum()
    used_kwh += np.minimum(load_kwh[:, trades].sum(axis=1), pv_kwh[:, trades].sum(axis=1)).sum()
    outcomes = results[case].outcomes.set_index("household").loc[homes["household"]]
    prosumer_savings = outcomes["trading_saving"].to_numpy()[trades & (homes["pv_kw"] > 0)]
    return {
        "self_consumption": float(ratio(used_kwh + battery_kwh.clip(min=0).sum(), pv_kwh.sum())),
        "self_sufficiency": float(ratio(used_kwh - battery_kwh.clip(max=0).sum(), load_kwh.sum())),
        "cost_per_home": float(outcomes["total_cost"].mean()),
        "willingness": float(ratio((prosumer_savings > 0).sum(), len(prosumer_savings), np.nan)),
        "pv_kwh": float(pv_kwh.sum()),
        "load_kwh": float(load_kwh.sum()),
    }
