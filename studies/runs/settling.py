"""Pricing alone: bills for power that has already been metered."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices, notices_as_json
from cosim.timeline import Timeline
from households.home import COMMUNITY_BATTERY
from markets.catalogue import DISPATCHES, PRICINGS
from markets.community_battery.budget import settle_with_battery
from markets.settlement import Pricing, Readings
from markets.tariff import build_tariff
from networks.readers.built_in import BUILT_IN_FEEDERS
from studies.config.combinations import pricing_conflict
from studies.config.study import TimeSettings
from studies.config.study_file import load_study
from studies.results.folder import save_tables
from studies.runs.load_files import read_loads
from studies.simulation.cases import with_times
from studies.simulation.history import day_seed


@dataclass(frozen=True, eq=False)
class SettlementResults:
    """What `settle` found. Prices are per kWh, and a positive bill is paid by the home."""

    prices: pd.DataFrame
    """`time, buy, sell`"""
    bills: pd.DataFrame
    """`household, bill` and the parts that add up to it."""
    tables: dict[str, pd.DataFrame]
    """Anything more that the pricing keeps, such as an auction's trades."""
    retailer_bill: float
    notices: tuple[str, ...]

    @property
    def bill_total(self) -> float:
        return float(self.bills["bill"].sum())

    @property
    def coordinator_surplus(self) -> float:
        return self.bill_total - self.retailer_bill

    def save(self, folder: str | PathLike[str], keep: Iterable[Path] = ()) -> Path:
        """Write the tables and summary.json. `keep` lists inputs in `folder` that must outlive earlier results."""
        totals = {
            name: getattr(self, name) for name in ("bill_total", "retailer_bill", "coordinator_surplus")
        } | notices_as_json(self.notices)
        save_tables(folder, {"prices": self.prices, "bills": self.bills, **self.tables}, totals, keep)
        return Path(folder)


def settle(
    loads: pd.DataFrame | str | PathLike[str],
    pricing: str | Pricing = "sdr",
    import_price: Any = 0.15,
    export_price: Any = 0.05,
    overrides: Mapping[str, Any] | None = None,
) -> SettlementResults:
    """Price power that has already been metered, one market day at a time.

    Parameters
    ----------
    loads : pandas.DataFrame or path
        `time`, `household` and `net_kw`: mean power in kW, positive when drawn.
    pricing : str or Pricing, default "sdr"
    import_price, export_price : float, str, dict or path
        Per kWh, in any form that a study file's `[tariff]` takes.
    overrides : dict, optional
        Other study keys, such as `market.sdr.compensating_price`, `time.day_starts` or `seed`.

    Returns
    -------
    SettlementResults

    Raises
    ------
    InputError
        If a home lacks a reading, or a setting cannot be used.

    Examples
    --------
    >>> loads = pd.DataFrame({"time": "2024-06-01 12:00Z", "household": ["a", "b"], "net_kw": [2.0, -2.0]})
    >>> settle(loads, "mmr").bills["bill"].round(2).tolist()
    [0.1, -0.1]
    """
    name = pricing if isinstance(pricing, str) else "sdr"
    # No dispatch runs, but a study must name one that goes with its pricing.
    named = PRICINGS.get(name, Pricing)
    dispatch = next(key for key, rule in DISPATCHES.items() if not pricing_conflict(rule, named))
    tables = {"feeder": {"source": BUILT_IN_FEEDERS[0]}, "market": {"dispatch": dispatch, "pricing": name}}
    prices = {"tariff.import_price": import_price, "tariff.export_price": export_price}
    study, notices = load_study(tables, prices | dict(overrides or {})), Notices()
    rule = study.market.design().pricing if isinstance(pricing, str) else pricing
    table = loads if isinstance(loads, pd.DataFrame) else read_loads(loads, notices, study.time.timezone)
    power = _by_home(table, study.time.timezone)
    timeline = _timeline(pd.DatetimeIndex(power.index), study.time, notices)
    tariff = build_tariff(study.tariff, timeline, notices)
    if rule.needs_marginal_prices:
        template = (
            "The readings hold no dispatch, so the marginal price is what one more kWh would cost the community "
            "at the retailer, with no network price."
        )
        notices.add(Notice("marginal-price-from-meters", "assumption", template))
    has_battery = rule.pools and power.columns[-1] == COMMUNITY_BATTERY
    if has_battery:
        template = "'{name}' is taken to be shared: it has no bill, and the homes get its gain."
        notices.add(Notice("shared-battery", "assumption", template, name=COMMUNITY_BATTERY))
    if rule.is_gross:
        template = "The readings hold net power only, so generation is taken to be what each home exports."
        notices.add(Notice("generation-from-export", "assumption", template))

    days, extras = [], []
    for steps in timeline.days:
        net_kw, seed = power.to_numpy()[steps], day_seed(study.seed, timeline, steps)
        readings = Readings(
            tuple(power.columns),
            net_kw,
            np.maximum(-net_kw, 0),
            timeline.step_hours,
            tariff.during(steps),
            seed,
        )
        days.append(settle_with_battery(rule, readings) if has_battery else rule.settle(readings))
        extras.append(
            {name: with_times(extra, timeline.local_times[steps]) for name, extra in days[-1].tables.items()}
        )
    parts = {name: np.sum([day.parts[name] for day in days], axis=0) for name in days[0].parts}
    buy, sell = np.concatenate([day.buy for day in days]), np.concatenate([day.sell for day in days])
    return SettlementResults(
        prices=pd.DataFrame({"time": timeline.local_times, "buy": buy, "sell": sell}),
        bills=pd.DataFrame({"household": list(power.columns), "bill": sum(parts.values()), **parts}),
        tables={name: pd.concat([extra[name] for extra in extras], ignore_index=True) for name in extras[0]},
        retailer_bill=sum(day.retailer_bill for day in days),
        notices=tuple(notices),
    )


def _by_home(loads: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """Net power with a row for each time, in UTC, and a column for each home, with any community battery last."""
    fix = "give one row of time, household and net_kw for each household at each time"
    try:
        times = loads["time"]
        if pd.api.types.is_datetime64_dtype(times):
            times = times.dt.tz_localize(timezone)
        tidy = loads.assign(time=pd.to_datetime(times, utc=True), household=loads["household"].astype(str))
        power = tidy.pivot(index="time", columns="household", values="net_kw").astype(float)
    except Exception as error:
        raise InputError(f"the loads cannot be laid out by time and household: {error}", fix=fix) from error
    if power.empty or not np.isfinite(power.to_numpy()).all():
        raise InputError("some households have no net_kw at some times.", fix=fix)
    return power[sorted(tidy["household"].unique(), key=COMMUNITY_BATTERY.__eq__)]


def _timeline(times: pd.DatetimeIndex, settings: TimeSettings, notices: Notices) -> Timeline:
    gaps = np.diff(times.as_unit("s").asi8)
    step_minutes, spare_seconds = divmod(int(gaps.min()), 60) if len(gaps) else (settings.step_minutes, 0)
    if spare_seconds:
        raise InputError(
            "the times are not whole minutes apart.", place="time", fix="use steps of whole minutes"
        )
    if not len(gaps):
        template = "There is only one time, so it is taken to last {minutes} minutes (time.step_minutes)."
        notices.add(Notice("only-one-time", "assumption", template, minutes=step_minutes))
    day_offset = pd.Timedelta(hours=settings.day_starts.hour, minutes=settings.day_starts.minute)
    wall_clock = times.tz_convert(settings.timezone).tz_localize(None)
    if wall_clock[0] == wall_clock[0].normalize() and "day_starts" not in settings.model_fields_set:
        # Readings that begin at midnight are calendar days, not the days of a run.
        day_offset = pd.Timedelta(0)
    _, firsts = np.unique((wall_clock - day_offset).normalize(), return_index=True)
    days = tuple(slice(a, b) for a, b in pairwise([*firsts.tolist(), len(times)]))
    return Timeline(times, step_minutes, settings.timezone, days)
