"""What a run's tables say about its limits, for the sentences, tables and charts to share."""

import pandas as pd

from cosim.grid_state import NO_SOLUTION, OVER_VOLTAGE, UNDER_VOLTAGE
from households.home import COMMUNITY_BATTERY
from studies.report.wording import KIND_NAMES
from studies.results.tables import CaseResults, RunTables

MARKETS = ("retail", "trading")


def with_and_without_control(results: RunTables, market: str) -> list[str]:
    """The cases of "retail" or "trading" that were run, the unconstrained one first."""
    return [name for name in (market, f"{market}-constrained") if name in results.cases]


def market_in_question(results: RunTables) -> str:
    """Trading, unless it is only without trading that the unconstrained feeder fails."""
    passes = {name: results[name].summary["within_limits"] for name in MARKETS}
    return "retail" if passes["trading"] and not passes["retail"] else "trading"


def worst_by_kind(case: CaseResults) -> pd.DataFrame:
    """For each kind of limit, its row of `extremes` that is furthest past or nearest to the limit.

    `excess` is how far past, and `steps` is how many steps break a limit of that kind.
    """
    extremes = with_excess(case.extremes).dropna(subset="value")
    worst = extremes.sort_values("excess", ascending=False, kind="stable").drop_duplicates("kind")
    worst = worst.set_index("kind", drop=False).rename_axis(None)
    worst = worst.loc[[kind for kind in KIND_NAMES if kind in worst.index]]
    broken = dict(iter(with_excess(case.violations).groupby("kind")))
    return worst.assign(
        steps=[broken[kind]["time"].nunique() if kind in broken else 0 for kind in worst.index],
        cause=[_cause_of_worst(broken[kind]) if kind in broken else "" for kind in worst.index],
    )


def _cause_of_worst(violations: pd.DataFrame) -> str:
    worst, usual = violations["cause"][violations["excess"].idxmax()], violations["cause"].mode()[0]
    return str(worst) if worst == usual else f"{worst}, but more often {usual}"


def limits_by_kind(case: CaseResults) -> dict[str, float]:
    """The commonest bound of each kind that this feeder and study have. A file may give some elements their own."""
    return case.extremes.groupby("kind")["limit"].agg(lambda bounds: bounds.mode()[0]).to_dict()


def tightest_kind(case: CaseResults) -> str | None:
    """The kind of limit broken in most steps or else the nearer voltage limit; None if no step was solved."""
    worst = worst_by_kind(case)
    worst = worst[(worst["steps"] > 0) | worst["kind"].isin((OVER_VOLTAGE, UNDER_VOLTAGE))]
    return str(worst.sort_values(["steps", "excess"]).index[-1]) if len(worst) else None


def with_excess(table: pd.DataFrame) -> pd.DataFrame:
    """Add how far each `value` is past its `limit`: negative inside it."""
    excess = (table["value"] - table["limit"]).astype(float)
    return table.assign(excess=excess.mask(table["kind"] == UNDER_VOLTAGE, -excess))


def unsolved(case: CaseResults) -> pd.DataFrame:
    return case.violations[case.violations["kind"] == NO_SOLUTION]


def commonest(causes: pd.Series) -> str:
    """With "most often" before it, unless it is the only one."""
    counts = causes.value_counts()
    return str(counts.index[0]) if len(counts) == 1 else f"most often {counts.index[0]}"


def homes_of(results: RunTables) -> pd.DataFrame:
    """A community battery has a row in `households`, but is not a home."""
    return results.households[results.households["household"] != COMMUNITY_BATTERY]


def homes_with_outcomes(results: RunTables, case: str) -> pd.DataFrame:
    """Each home's place and devices, beside what it gained and lost."""
    return homes_of(results).merge(results[case].outcomes, on="household", suffixes=("_of_home", ""))
