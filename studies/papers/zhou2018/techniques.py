"""Cases 1-1 to 1-4: SDR with free bids, with step-length control and with learning."""

from typing import Any

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.zhou2018.charts import lines
from studies.papers.zhou2018.mechanisms import ONE_DAY, listed
from studies.papers.zhou2018.trials import CONVENTIONAL, Trials, score

FREE, STEPS, LEARNING, BOTH = "Free bids", "Step control", "Learning", "Both"
_RAMPING_RATES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
_LEARNING_RATES = (0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
_HERDING = (
    "Learning smooths the prices that homes expect, but each still answers with all or nothing. Ten 7.2 kW "
    "chargers can swing more than twice the community's PV, so the cars still crowd into the same hours."
)


def _bidding(ramping_rate: float | None = None, learning_rate: float | None = None) -> dict[str, Any]:
    """The paper's broader ramping rate limits both how many bids change and how far (3.3.1)."""
    options = {
        "ramping_rate": ramping_rate,
        "bidding_share": ramping_rate or 1.0,
        "learning_rate": learning_rate,
    }
    return {f"market.iterative.{key}": value for key, value in options.items()}


def four_ways(harness: Harness, trials: Trials) -> None:
    ways = {FREE: _bidding(), STEPS: _bidding(0.3), LEARNING: _bidding(None, 0.7), BOTH: _bidding(0.3, 0.7)}
    runs = {
        name: trials.run(ways[name], save_as=name.lower().replace(" ", "-"))
        for name in harness.each("Convergence", list(ways))
    }
    ours = score(runs)
    tapped, overall = ours["value_tapping"], ours["overall"]
    harness.table("techniques", ours.reset_index())
    costs = {name: run.cost_by_round for name, run in runs.items()}
    harness.figure(
        "rounds",
        lines(costs, "Round of bidding", "The community's cost (£)"),
        "Cost through the rounds",
        "As Figs. 8 and 11. Rounds that only repeat a cycle are left out.",
    )

    def ending(name: str) -> str:
        return f"{'converged' if ours['converged'][name] else 'not converged'} after {ours['rounds'][name]} rounds"

    harness.claim(
        "Free bids oscillate, and make almost none of the possible saving",
        published="not converged after 200 rounds; value tapping 0.02",
        ours=f"{ending(FREE)}; value tapping {tapped[FREE]:z.2f}",
        holds=not ours["converged"][FREE] and tapped[FREE] < 0.2,
        criterion="not converged, with value tapping below 0.20",
        why_not=ONE_DAY,
        note="Below 0, trading costs more than not trading." if tapped[FREE] < 0 else "",
    )
    harness.claim(
        "Step-length control at a rate of 0.3 makes most of the possible saving",
        published="value tapping 0.88",
        ours=f"value tapping {tapped[STEPS]:z.2f}",
        holds=tapped[STEPS] >= 0.75,
        criterion="at least 0.75",
        why_not=ONE_DAY,
    )
    last_costs = costs[STEPS].iloc[-20:]
    harness.claim(
        "Step-length control at a rate of 0.3 makes the prices converge",
        published="converged after 8 rounds",
        ours=ending(STEPS),
        holds=ours["converged"][STEPS],
        criterion="no price moves by 0.1p per kWh through a turn of every home",
        why_not="The steps do not shrink, and near a balance of supply and demand one step of one home moves a "
        "price by more than 0.1p. The test is also stricter than the paper's. The community's cost does settle: "
        f"over the last 20 rounds it stays between £{last_costs.min():.2f} and £{last_costs.max():.2f}.",
    )
    harness.claim(
        "Learning at a rate of 0.7 does as well overall as step-length control",
        published=f"{LEARNING} 0.75, {STEPS} 0.75, {FREE} 0.53",
        ours=listed(overall, (LEARNING, STEPS, FREE)),
        holds=overall[LEARNING] >= overall[STEPS] - 0.05,
        criterion="it scores at most 0.05 less",
        why_not=_HERDING,
    )
    harness.claim(
        "The two techniques together save no more than the better one alone",
        published=f"value tapping: {BOTH} 0.90, {STEPS} 0.88, {LEARNING} 0.84",
        ours=f"value tapping: {listed(tapped, (BOTH, STEPS, LEARNING))}",
        holds=tapped[BOTH] <= max(tapped[STEPS], tapped[LEARNING]) + 0.05,
        criterion="value tapping is at most 0.05 higher",
        why_not=ONE_DAY,
    )


def rates(harness: Harness, trials: Trials) -> None:
    plan = [("Ramping", rate, _bidding(rate)) for rate in _RAMPING_RATES]
    plan += [("Learning", rate, _bidding(None, rate)) for rate in _LEARNING_RATES]
    runs = {f"{kind} {rate}": trials.run(options) for kind, rate, options in harness.each("Rates", plan)}
    ours = score(runs).drop(index=CONVENTIONAL)
    ours.index = pd.MultiIndex.from_tuples([each[:2] for each in plan], names=["technique", "rate"])
    harness.table("rates", ours.reset_index())
    overall = {kind: ours["overall"][kind] for kind in ("Ramping", "Learning")}
    figure = lines(overall, "Ramping rate or learning rate", "Overall index", mode="lines+markers")
    harness.figure("rates", figure, "The effect of each rate", "As Figs. 10 and 12.")
    for kind, lowest, highest, best, why_not in (
        (
            "Ramping",
            0.15,
            0.7,
            0.45,
            "In 200 rounds even small steps go far, since they have a floor of 0.1 kW.",
        ),
        ("Learning", 0.5, 0.9, 0.7, f"{_HERDING} Each score is that of whichever round came last."),
    ):
        found = overall[kind].idxmax()
        harness.claim(
            f"A moderate {kind.lower()} rate does best",
            published=f"best at {best}",
            ours=f"best at {found}, with an overall index of {overall[kind][found]:.2f}",
            holds=lowest <= found <= highest,
            criterion=f"the best rate is from {lowest} to {highest}, the paper's good range",
            why_not=why_not,
        )


def first_prices(harness: Harness, trials: Trials) -> None:
    starts = harness.each("First prices", ("retail", "unmanaged", "random"))
    runs = {start: trials.run({"market.iterative.first_prices": start}) for start in starts}
    overall = score(runs)["overall"].drop(index=CONVENTIONAL)
    harness.claim(
        "With moderate steps, the first prices matter little",
        published="small effects at ramping rates of 0.3 to 0.6",
        ours=f"overall index at 0.3: {listed(overall, runs)}",
        holds=overall.max() - overall.min() <= 0.1,
        criterion="three kinds of first prices score within 0.10 of each other",
        why_not="The first bids are free, and a step limit never lets a large appliance move afterwards.",
    )
