"""A power flow on its own: a table of loads in, tables of voltages and loadings out."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices, name_some
from cosim.schedule import Schedule
from networks.analysis.state_tables import feeder_table, violations_table
from networks.feeder import Customer
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import FeederSource, load_feeder
from networks.model.net_tables import match_key

_COLUMNS = ("time", "household", "net_kw")


@dataclass(frozen=True, eq=False)
class PowerFlowResults:
    """The tables of a power flow. A step with no solution has empty figures and a row in `violations`.

    Attributes
    ----------
    voltages : DataFrame
        `time, household, voltage_v` for every customer of the feeder.
    feeder : DataFrame
        `time, min_v, max_v, cable_loading, transformer_loading, unbalance, losses_kw, neutral_loading`.
        Loadings are shares of a rating.
    violations : DataFrame
        `time, kind, element, phase, value, limit, cause`
    notices : tuple of str

    Examples
    --------
    >>> loads = pd.DataFrame({"time": [pd.Timestamp("2024-06-01 12:00Z")], "household": "home 1", "net_kw": 60})
    >>> solve_power_flow("street-3", loads).violations.kind.tolist()
    ['transformer']
    """

    voltages: pd.DataFrame
    feeder: pd.DataFrame
    violations: pd.DataFrame
    notices: tuple[str, ...]

    @property
    def within_limits(self) -> bool:
        """Whether every step was solved and broke no limit."""
        return self.violations.empty


def solve_power_flow(
    feeder: FeederSource,
    loads: pd.DataFrame,
    *,
    engine: str = "distflow",
    model: str = "three-phase",
    limits: LimitSettings | None = None,
    no_load_v: float | None = None,
) -> PowerFlowResults:
    """Solve the AC power flow of each time in a table of loads.

    The table is the whole power at each meter. Nothing that the feeder's file connects is added to it, and a
    caution names any large load, generator or store that it leaves out.

    Parameters
    ----------
    feeder : str, path, pandapowerNet or Feeder
        As for `load_feeder`.
    loads : DataFrame
        `time, household, net_kw` and optionally `net_kvar`, positive when drawn. A load that stands for several
        customers may be named, and they share its power equally.
    engine : {"distflow", "pandapower", "opendss"}
    model : {"three-phase", "balanced"}
    limits : LimitSettings, optional
    no_load_v : float, optional
        As for `load_feeder`, in volts.

    Returns
    -------
    PowerFlowResults

    Raises
    ------
    InputError
        If the feeder cannot be read, or the table is incomplete or names an unknown household.

    Examples
    --------
    >>> loads = pd.DataFrame({"time": [pd.Timestamp("2024-06-01 12:00Z")], "household": "home 1", "net_kw": 7})
    >>> result = solve_power_flow("street-3", loads)
    >>> result.within_limits, round(float(result.feeder.min_v[0]), 1)
    (True, 239.3)
    """
    loads = _checked(loads)
    feeder = load_feeder(feeder, no_load_v=no_load_v)
    grid = FeederGrid(feeder, limits or LimitSettings(), engine=engine, model=model)
    notices = Notices([*feeder.notices, *grid.notices])
    homes = [customer.name for customer in feeder.customers]
    times, schedule = _as_schedule(loads, feeder.customers, notices)
    state = grid.check(schedule)
    if unsolved := list(times[~state.solved]):
        text = (
            "The power flow has no solution in {count} of {total} steps ({times}): the feeder cannot carry that "
            "power. Check that the loads are in kW."
        )
        notices.add(
            Notice("no-solution", "caution", text, count=len(unsolved), total=len(times), times=unsolved[:3])
        )
    voltages = pd.DataFrame(
        {
            "time": times.repeat(len(homes)),
            "household": np.tile(np.array(homes, object), len(times)),
            "voltage_v": state.voltage_v.ravel(),
        }
    )
    violations = pd.DataFrame(violations_table(times, grid, schedule, state))
    return PowerFlowResults(voltages, pd.DataFrame(feeder_table(times, state)), violations, tuple(notices))


def _row_name(loads: pd.DataFrame, is_wrong: pd.Series | np.ndarray) -> str:
    row = loads[is_wrong].iloc[0]
    return f"{row.household} at {row.time}"


def _checked(loads: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(loads, pd.DataFrame):
        raise InputError("this is not a table", place="loads", fix="give a pandas DataFrame")
    if missing := [column for column in _COLUMNS if column not in loads]:
        raise InputError(
            f"the loads have no column {name_some(missing)}",
            fix="give time, household, net_kw and optionally net_kvar",
        )
    if loads.empty:
        raise InputError("the loads have no rows", fix="give a row for each household and time")
    if (is_blank := loads.time.isna() | loads.household.isna()).any():
        raise InputError("a time or household is empty", place=_row_name(loads, is_blank), fix="fill it in")
    checked = loads[["time", "household"]].astype({"household": str})
    for column in ("net_kw", "net_kvar"):
        power = (
            pd.to_numeric(loads[column], errors="coerce").to_numpy(float, na_value=np.nan)
            if column in loads
            else 0.0
        )
        checked[column] = power
        if not np.isfinite(power).all():
            raise InputError(
                f"{column} is empty or not a number",
                place=_row_name(loads, ~np.isfinite(power)),
                fix="give a number",
            )
    return checked


def _as_schedule(
    loads: pd.DataFrame, customers: tuple[Customer, ...], notices: Notices
) -> tuple[pd.DatetimeIndex, Schedule]:
    homes, loads = [customer.name for customer in customers], _shared_out(loads, customers)
    steps, times = pd.factorize(loads.time, sort=True)
    named, given = pd.factorize(loads.household)
    columns = np.array([_column_of(name, homes) for name in given])[named]
    if (is_repeat := pd.Index(steps * len(homes) + columns).duplicated()).any():
        raise InputError(
            "there is more than one row for this household and time",
            place=_row_name(loads, is_repeat),
            fix="keep one; if the clocks went back, give each time its UTC offset",
        )
    net_kw, net_kvar = np.zeros((2, len(times), len(homes)))
    net_kw[steps, columns], net_kvar[steps, columns] = loads.net_kw, loads.net_kvar
    counts = np.bincount(columns, minlength=len(homes))
    if absent := [home for home, count in zip(homes, counts, strict=True) if count == 0]:
        text = "{count} of {total} households are not in the loads and draw nothing: {names}."
        notices.add(
            Notice("absent-households", "assumption", text, count=len(absent), total=len(homes), names=absent)
        )
    if partial := [home for home, count in zip(homes, counts, strict=True) if 0 < count < len(times)]:
        text = "Some households have no row at some times, and draw nothing then: {names}."
        notices.add(Notice("partly-absent-households", "assumption", text, names=partial))
    if omitted := [
        each.name
        for each, count in zip(customers, counts, strict=True)
        if count < len(times) and (each.own_demand_kw or each.pv_kw or each.generator_kw or each.battery_kw)
    ]:
        text = (
            "The feeder has a large load, generation or storage at {names}, which the loads leave out, so it does "
            "not count here. Add rows for it."
        )
        notices.add(Notice("omitted-connections", "caution", text, names=omitted))
    return times, Schedule.of_net_power(net_kw, net_kvar)


def _shared_out(loads: pd.DataFrame, customers: tuple[Customer, ...]) -> pd.DataFrame:
    """A row for a load that stands for several customers becomes one row for each."""
    members: dict[str, list[str]] = {}
    for each in customers:
        if each.shared_load:
            members.setdefault(match_key(each.shared_load), []).append(each.name)
    if not members:
        return loads
    households = loads.household.map(lambda name: members.get(match_key(name), [name]))
    count = households.map(len)
    shared = loads.assign(household=households, net_kw=loads.net_kw / count, net_kvar=loads.net_kvar / count)
    return shared.explode("household")


def _column_of(name: str, homes: list[str]) -> int:
    """OpenDSS ignores case in names, so a name that differs only in case or spacing is the same household."""
    if name in homes:
        return homes.index(name)
    folded, wanted = [match_key(home) for home in homes], match_key(name)
    if folded.count(wanted) == 1:
        return folded.index(wanted)
    nearest = homes[folded.index(get_close_matches(wanted, folded, n=1, cutoff=0)[0])]
    raise InputError(
        f"the feeder has no household named '{name}'",
        fix=f"did you mean '{nearest}'? Households take the names of the feeder's loads: {name_some(homes)}",
    )
