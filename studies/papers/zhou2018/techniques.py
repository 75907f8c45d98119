"""Cases 1-1 to 1-5: SDR with free bids, with step-length control and with learning."""

from typing import Any

import numpy as np
import pandas as pd

from studies.papers.charts import lines
from studies.papers.claims import Claims, Finding
from studies.papers.harness import Harness
from studies.papers.samples import listed
from studies.papers.zhou2018.experiments import MORE_PV, NO_FLOOR, ONE_WAY, SMALL_CHARGERS
from studies.papers.zhou2018.trials import CONVENTIONAL, FEWER, JULY_WEEKENDS, Trials

FREE, STEPS, LEARNING, BOTH = "Free bids", "Step control", "Learning", "Both"
_RATES = {"ramping_rate": (0.1, 0.3, 0.5, 0.8), "learning_rate": (0.3, 0.7, 1.0)}
_ROUND_LIMITS = (10, 20, 50, 200)
_DAYS = JULY_WEEKENDS[:FEWER]
claim = Claims[Trials]()


def _bidding(ramping_rate: float | None = None, learning_rate: float | None = None) -> dict[str, Any]:
    """The paper's broader ramping rate limits both how many bids change and how far (3.3.1)."""
    options = {
        "ramping_rate": ramping_rate,
        "bidding_share": ramping_rate or 1.0,
        "learning_rate": learning_rate,
    }
    return {f"market.iterative.{key}": value for key, value in options.items()}


WAYS = {FREE: _bidding(), STEPS: _bidding(0.3), LEARNING: _bidding(None, 0.7), BOTH: _bidding(0.3, 0.7)}


def _ways(trials: Trials, *names: str) -> pd.DataFrame:
    return trials.compared({name: WAYS[name] for name in names}, _DAYS, "bidding")


def _by_rate(trials: Trials, key: str) -> pd.DataFrame:
    ways = {rate: _bidding(**{key: rate}) for rate in _RATES[key]}
    return trials.compared(ways, _DAYS).drop(columns=CONVENTIONAL, level=1)


def _by_round_limit(trials: Trials) -> pd.DataFrame:
    ways = {limit: {"market.iterative.max_rounds": limit} for limit in _ROUND_LIMITS}
    return trials.compared(ways, _DAYS).drop(columns=CONVENTIONAL, level=1)


@claim(
    "Free bids oscillate, and fail to make the possible saving",
    published="not converged after 200 rounds; value tapping 0.02",
    criterion="most samples do not converge, and mean value tapping is below 0.20",
    note="Below 0, trading costs more than not trading.",
    experiments=[MORE_PV],
)
def _free_bids(trials: Trials) -> Finding:
    scores = _ways(trials, FREE).xs(FREE, axis=1, level=1)
    converged, tapped = np.isfinite(scores["first_still_round"]), scores["value_tapping"].mean()
    return Finding(
        f"{converged.sum()} of {len(converged)} converge; value tapping {tapped:z.2f}",
        converged.mean() < 0.5 and tapped < 0.2,
    )


@claim(
    "Step-length control at a rate of 0.3 makes most of the possible saving",
    published="value tapping 0.88",
    criterion="at least 0.75 on average",
    experiments=[MORE_PV],
)
def _step_control(trials: Trials) -> Finding:
    tapped = trials.compared({STEPS: WAYS[STEPS]}, JULY_WEEKENDS)["value_tapping"][STEPS]
    ours = f"value tapping {tapped.mean():z.2f} ({tapped.min():z.2f} to {tapped.max():z.2f})"
    return Finding(ours, tapped.mean() >= 0.75)


@claim(
    "Step-length control at a rate of 0.3 makes the prices converge",
    published="converged after 8 rounds",
    criterion="the paper's own test is met within the round limit, in at least three quarters of the samples",
    experiments=[NO_FLOOR, ONE_WAY, SMALL_CHARGERS],
)
def _convergence(trials: Trials) -> Finding:
    rounds = trials.compared({STEPS: WAYS[STEPS]}, JULY_WEEKENDS)["first_still_round"][STEPS]
    done = rounds[np.isfinite(rounds)]
    when = f", in a median of {done.median():.0f} rounds" if len(done) else ""
    return Finding(f"{len(done)} of {len(rounds)} converge{when}", len(done) >= 0.75 * len(rounds))


@claim(
    "Learning at a rate of 0.7 does as well overall as step-length control",
    published=f"{LEARNING} 0.75, {STEPS} 0.75",
    criterion="on average it scores at most 0.05 less",
    experiments=[SMALL_CHARGERS, ONE_WAY],
)
def _learning(trials: Trials) -> Finding:
    means = _ways(trials, LEARNING, STEPS)["overall"].mean()
    return Finding(listed(means, [LEARNING, STEPS]), means[LEARNING] >= means[STEPS] - 0.05)


@claim(
    "The two techniques together are overall no better than the better one alone",
    published=f"{BOTH} 0.72, {STEPS} 0.75, {LEARNING} 0.75",
    criterion="on average they score at most 0.01 more",
    experiments=[NO_FLOOR],
)
def _both(trials: Trials) -> Finding:
    means = _ways(trials, BOTH, STEPS, LEARNING)["overall"].mean()
    return Finding(
        listed(means, [BOTH, STEPS, LEARNING]), means[BOTH] <= means[[STEPS, LEARNING]].max() + 0.01
    )


def _best_rate(trials: Trials, key: str, lowest: float, highest: float) -> Finding:
    means = _by_rate(trials, key)["overall"].mean()
    return Finding(
        f"overall index {listed(means.rename('at {}:'.format))}", lowest <= means.idxmax() <= highest
    )


@claim(
    "A moderate ramping rate does best",
    published="0.53 at 0.1, 0.75 at 0.3, 0.73 at 0.5, 0.63 at 0.8",
    criterion="the best mean is at a rate from 0.15 to 0.7, the paper's good range",
    experiments=[NO_FLOOR],
    in_quick=False,
)
def _ramping_rate(trials: Trials) -> Finding:
    return _best_rate(trials, "ramping_rate", 0.15, 0.7)


@claim(
    "A moderate learning rate does best",
    published="best at 0.7",
    criterion="the best mean is at a rate from 0.5 to 0.9, the paper's good range",
    experiments=[ONE_WAY],
    in_quick=False,
)
def _learning_rate(trials: Trials) -> Finding:
    return _best_rate(trials, "learning_rate", 0.5, 0.9)


@claim(
    "With moderate steps, the first prices matter little",
    published="small effects at ramping rates of 0.3 to 0.6",
    criterion="at 0.3, three kinds of first prices have mean overall indices within 0.05 of each other",
    experiments=[NO_FLOOR],
    in_quick=False,
)
def _first_prices(trials: Trials) -> Finding:
    ways = {start: {"market.iterative.first_prices": start} for start in ("retail", "unmanaged", "random")}
    means = trials.compared(ways, _DAYS)["overall"].mean()[list(ways)]
    return Finding(listed(means), np.ptp(means) <= 0.05)


@claim(
    "At a ramping rate of 0.3, the round limit does not change the result",
    published="overall index 0.75 at every limit from 10 to 1,000",
    criterion="the mean overall indices at limits from 10 to 200 are within 0.05 of each other",
    experiments=[NO_FLOOR],
    in_quick=False,
)
def _round_limit(trials: Trials) -> Finding:
    means = _by_round_limit(trials)["overall"].mean()
    return Finding(f"overall index {listed(means.rename('at {}:'.format))}", np.ptp(means) <= 0.05)


@claim(
    "Lower ramping rates converge sooner",
    published="3 rounds at 0.1 and 8 at 0.3; not within 200 from 0.5 up",
    criterion="the median round never falls as the rate rises, and most samples converge at 0.1 but not at 0.8",
    experiments=[NO_FLOOR],
    in_quick=False,
)
def _rounds_by_rate(trials: Trials) -> Finding:
    rounds = _by_rate(trials, "ramping_rate")["first_still_round"].median()
    ours = ", ".join(
        f"{f'{count:.0f}' if count < np.inf else 'none'} at {rate}" for rate, count in rounds.items()
    )
    return Finding(ours, rounds.is_monotonic_increasing and rounds.iloc[0] < rounds.iloc[-1] == np.inf)


def show(harness: Harness, trials: Trials) -> None:
    def tidy(scores: pd.DataFrame, name: str) -> pd.DataFrame:
        return (
            scores.stack(future_stack=True).rename_axis(["seed", name]).replace(np.inf, np.nan).reset_index()
        )

    harness.table("techniques", tidy(_ways(trials, *WAYS), "case"))
    costs = {name: trials.trial(_DAYS[0], changes).rounds["cost"] for name, changes in WAYS.items()}
    costs = {name: cost.reindex(range(1, cost.index.max() + 1)) for name, cost in costs.items()}
    harness.figure(
        "rounds",
        lines(costs, "Round of bidding", "The community's cost (£)"),
        "Cost through the rounds",
        "The first sample, as Figs. 8 and 11. Rounds that only repeat a cycle are left out.",
    )
    if harness.quick:
        return
    rates = {key.replace("_", " ").capitalize(): _by_rate(trials, key) for key in _RATES}
    tables = [tidy(scores, "rate").assign(technique=name) for name, scores in rates.items()]
    harness.table("rates", pd.concat(tables))
    means = {name: scores["overall"].mean() for name, scores in rates.items()}
    figure = lines(means, "Rate", "Overall index", mode="lines+markers")
    harness.figure("rates", figure, "The effect of each rate", "As Figs. 10 and 12.")
    limits = _by_round_limit(trials)
    harness.table("round-limits", tidy(limits, "max_rounds"))
    means = {
        name.replace("_", " ").capitalize(): limits[name].mean() for name in ("overall", "value_tapping")
    }
    figure = lines(means, "Most rounds allowed", "Index", mode="lines+markers").update_xaxes(type="category")
    harness.figure("round-limits", figure, "The round limit", "At a ramping rate of 0.3, as in Fig. 16.")
