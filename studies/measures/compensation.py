"""The lowest SDR compensating price that leaves no home worse off (Long 2018, 4.7).

The delivered schedules of a run are billed again at each price, so nothing is dispatched twice.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from households.scheduling.terms import Valuation
from markets.pricing.sdr import SupplyDemandRatio
from markets.settlement import Readings
from markets.tariff import Tariff
from studies.measures.sharing import by_home
from studies.results.tables import RunTables
from studies.simulation.indices import participation

_SCAN_POINTS = 201
_HALVINGS = 20


def compensation_savings(results: RunTables, prices: Iterable[float], case: str = "trading") -> pd.DataFrame:
    """What each home that trades would save against retail, at each compensating price.

    Parameters
    ----------
    results : Results
        A run with pricing ``"sdr"``.
    prices : iterable of float
        Compensating prices, in the study's currency per kWh.
    case : {"trading", "trading-constrained"}, default "trading"

    Returns
    -------
    pandas.DataFrame
        A row for each price and a column for each home: its saving over the run, in the study's currency.

    Raises
    ------
    InputError
        If a price is negative, the pricing is another, or the run has no such case.

    Examples
    --------
    >>> import studies
    >>> street = {"feeder": {"source": "street-4"}, "households": {"pv": {"share": 0.5}}, "time": {"days": 1}}
    >>> results = studies.run(street, {"indices.yardstick": False}, constrained=False)
    >>> studies.compensation_savings(results, [0.0, 0.02, 0.04]).shape
    (3, 4)
    """
    readings, savings_at = _rebilling(results, case)
    index = pd.Index(list(prices), dtype=float, name="compensating_price")
    if not (np.isfinite(index) & (index >= 0)).all():
        raise InputError("a compensating price must be a number, and not negative.", place="prices")
    return pd.DataFrame([savings_at(price) for price in index], index=index, columns=list(readings.names))


def lowest_compensating_price(results: RunTables, case: str = "trading") -> float | None:
    """The lowest compensating price at which no home that trades is worse off than with retail.

    Parameters
    ----------
    results : Results
        A run with pricing ``"sdr"``.
    case : {"trading", "trading-constrained"}, default "trading"

    Returns
    -------
    float or None
        In the study's currency per kWh, or None if no price suits every home.

    Raises
    ------
    InputError
        If the pricing is another, or the run has no such case.

    Examples
    --------
    >>> import studies
    >>> street = {"feeder": {"source": "street-4"}, "households": {"pv": {"share": 0.5}}, "time": {"days": 1}}
    >>> results = studies.run(street, {"indices.yardstick": False}, constrained=False)
    >>> studies.lowest_compensating_price(results)
    0.0
    """
    readings, savings_at = _rebilling(results, case)

    def suits_all(price: float) -> bool:
        savings = savings_at(price)
        return participation(-savings, np.zeros_like(savings)) == 1

    # Sellers gain what buyers lose, so the prices that suit all can be a band: scan before halving.
    widest_gap = np.max(readings.tariff.import_price - readings.tariff.export_price, initial=0)
    too_low = 0.0
    for enough in np.linspace(0, widest_gap, _SCAN_POINTS).tolist():
        if suits_all(enough):
            for _ in range(_HALVINGS):
                middle = (too_low + enough) / 2
                too_low, enough = (too_low, middle) if suits_all(middle) else (middle, enough)
            return float(enough)
        too_low = enough
    return None


def _rebilling(results: RunTables, case: str) -> tuple[Readings, Callable[[float], Floats]]:
    """The meters of the homes that trade, and their savings as a function of the compensating price."""
    cases = [name for name in results.cases if name.startswith("trading")]
    if case not in cases:
        raise InputError(f"there is no trading case named '{case}'.", fix=f"use {' or '.join(cases)}")
    as_run = results.study.market.design().pricing
    if not isinstance(as_run, SupplyDemandRatio):
        raise InputError(
            f"pricing '{as_run.name}' has no compensating price.",
            place="market.pricing",
            fix="run the study with 'sdr'",
        )
    names = results.households.loc[results.households["trades"].astype(bool), "household"]
    net_kw, retail = by_home(results[case].schedules, "net_kw", names), results["retail"].prices
    tariff = Tariff(retail["buy"].to_numpy(), retail["sell"].to_numpy(), Valuation(0, 0))
    readings = Readings(
        tuple(names), net_kw, np.maximum(-net_kw, 0), results.study.time.step_minutes / 60, tariff
    )
    saved = results[case].outcomes.set_index("household").loc[names, "trading_saving"].to_numpy()
    break_even_bills = saved + as_run.settle(readings).bills

    def savings_at(price: float) -> Floats:
        return break_even_bills - SupplyDemandRatio(compensating_price=price).settle(readings).bills

    return readings, savings_at
