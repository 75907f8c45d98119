"""A year's figures from runs that stand for its seasons (Hutty 2021, 2.3 and 3.2)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError, suggest
from households.home import COMMUNITY_BATTERY
from studies.results.tables import RunTables

_DAYS_A_YEAR = 365
_TOTALS = [
    *(
        "import_kwh",
        "export_kwh",
        "shared_kwh",
        "pv_available_kwh",
        "curtailed_kwh",
        "unmet_kwh",
        "losses_kwh",
    ),
    *("bill_total", "total_cost"),
]
_DEVICES = {"pv_kw": "PV", "battery_kwh": "battery", "ev_kwh": "EV", "heat_pump_kw": "heat pump"}

Runs = RunTables | Sequence[RunTables]


def annual_totals(runs: Runs, weights: Sequence[float] | None = None) -> pd.DataFrame:
    """The summary's energies and costs, scaled to a year.

    Parameters
    ----------
    runs : Results or sequence of Results
        One run, or one for each season. They may differ in length.
    weights : sequence of float, optional
        How much of the year each run stands for, such as ``[1, 2, 1]``; by default, equal parts.

    Returns
    -------
    pandas.DataFrame
        A row for each case that every run has. Energies are in kWh, and costs in the study's currency.

    Raises
    ------
    InputError
        If there are no runs, or the weights do not fit them.

    Examples
    --------
    >>> import studies
    >>> street = {"feeder": {"source": "street-4"}, "households": {"pv": {"share": 0.5}}, "time": {"days": 1}}
    >>> results = studies.run(street, {"indices.yardstick": False}, constrained=False)
    >>> year = studies.annual_totals(results)
    >>> round(float(year["import_kwh"]["retail"] / results.summary["import_kwh"]["retail"]))
    365
    """
    seasons = _listed(runs)
    cases = [case for case in seasons[0].cases if all(case in run.cases for run in seasons)]
    repeats = _repeats(seasons, weights)
    return sum(run.summary.loc[cases, _TOTALS] * times for run, times in zip(seasons, repeats, strict=True))


def annual_savings(
    runs: Runs,
    weights: Sequence[float] | None = None,
    *,
    case: str = "trading",
    baseline: Runs | None = None,
    groups: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """What one home of each type pays and saves in a year.

    Parameters
    ----------
    runs : Results or sequence of Results
        One run, or one for each season. They may differ in length.
    weights : sequence of float, optional
        How much of the year each run stands for, such as ``[1, 2, 1]``; by default, equal parts.
    case : str, default "trading"
        The case to compare with the retail case under the same limits.
    baseline : Results or sequence of Results, optional
        Other runs of the same homes and days, to take the retail case from.
    groups : mapping of str to str, optional
        A label by household, which leaves out homes that have none. By default, the study's
        `households.types`, or else the devices that each home has.

    Returns
    -------
    pandas.DataFrame
        A row for each type: `homes`, then the mean `retail_cost`, `cost` and `saving`, in the study's currency.

    Raises
    ------
    InputError
        If the runs differ in their homes, or the weights, baseline or case do not fit them.

    Examples
    --------
    >>> import studies
    >>> street = {"feeder": {"source": "street-4"}, "households": {"pv": {"share": 0.5}}, "time": {"days": 1}}
    >>> results = studies.run(street, {"indices.yardstick": False}, constrained=False)
    >>> studies.annual_savings(results)["homes"].to_dict()
    {'PV': 2, 'no devices': 2}
    """
    seasons = _listed(runs)
    baselines = seasons if baseline is None else _listed(baseline)
    if [run.study.time for run in baselines] != [run.study.time for run in seasons]:
        raise InputError(
            "the baseline covers other days.", fix="give a baseline run for each run, in the same order"
        )
    if len({frozenset(_homes(run).index) for run in (*seasons, *baselines)}) > 1:
        raise InputError("the runs have different homes.", fix="run each season on the same feeder")
    repeats = _repeats(seasons, weights)

    def yearly(of: Sequence[RunTables], name: str) -> pd.Series:
        return sum(_costs(run, name) * times for run, times in zip(of, repeats, strict=True))

    costs = yearly(seasons, case)
    retail_costs = yearly(baselines, case.replace("trading", "retail"))
    homes = pd.DataFrame({"retail_cost": retail_costs, "cost": costs, "saving": retail_costs - costs})
    by_type = homes.groupby(_types(seasons[0]) if groups is None else dict(groups))
    return pd.concat([by_type.size().rename("homes"), by_type.mean()], axis=1).rename_axis("type")


def _listed(runs: Runs) -> list[RunTables]:
    if not (listed := [runs] if isinstance(runs, RunTables) else list(runs)):
        raise InputError("there are no runs.", fix="give at least one")
    return listed


def _repeats(runs: Sequence[RunTables], weights: Sequence[float] | None) -> Floats:
    """How many times each run comes round in a year."""
    parts = np.ones(len(runs)) if weights is None else np.array(weights, dtype=float)
    if parts.shape != (len(runs),) or (parts < 0).any() or not 0 < parts.sum() < np.inf:
        raise InputError(
            f"these are not weights for {len(runs)} runs.",
            place="weights",
            fix="give one for each run, with none below 0 and at least one above",
        )
    return parts / parts.sum() * _DAYS_A_YEAR / [run.study.time.days for run in runs]


def _homes(run: RunTables) -> pd.DataFrame:
    return run.households.set_index("household").drop(index=COMMUNITY_BATTERY, errors="ignore")


def _costs(run: RunTables, case: str) -> pd.Series:
    """Each home's total cost. What is left in a community battery belongs equally to the homes that trade."""
    if case not in run.cases:
        raise InputError(f"a run has no case named '{case}'.", fix=suggest(case, list(run.cases)))
    costs, trades = run[case].outcomes.set_index("household")["total_cost"], _homes(run)["trades"]
    return costs[trades.index] + costs.get(COMMUNITY_BATTERY, 0.0) * trades / max(trades.sum(), 1)


def _types(run: RunTables) -> pd.Series:
    homes = _homes(run)
    if "household_type" in homes:
        return homes["household_type"]
    owned = homes[list(_DEVICES)].rename(columns=_DEVICES) > 0
    return owned.apply(lambda home: " and ".join(home.index[home]) or "no devices", axis=1)
