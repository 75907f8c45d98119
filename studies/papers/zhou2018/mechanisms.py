"""Case 2-1: SDR, the mid-market rate and bill sharing, on the same homes and day."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from studies.papers.harness import Harness
from studies.papers.zhou2018.charts import bars, lines
from studies.papers.zhou2018.trials import CONVENTIONAL, INDICES, Trial, Trials, community_kw, score

SDR, MMR, BS = "SDR", "MMR", "Bill sharing"
PRICINGS = {SDR: "sdr", MMR: "mmr", BS: "bill-sharing"}
TABLE_4 = pd.DataFrame.from_dict(
    {
        SDR: (0.92, 1.00, 0.51, 0.80, 0.57, 0.53, 0.98, 0.69, 0.74),
        MMR: (0.62, 1.00, 0.55, 0.71, 0.30, 0.59, 0.69, 0.51, 0.61),
        BS: (0.34, 0.50, 0.57, 0.46, 0.21, 0.65, 0.47, 0.44, 0.45),
        CONVENTIONAL: (0.00, 1.00, 0.59, 0.52, 0.20, 0.65, 0.46, 0.44, 0.48),
    },
    orient="index",
    columns=INDICES,
)
RANKING = "SDR scores above MMR, and MMR above bill sharing"
ONE_DAY = "This is one day of synthetic homes, whose demand, sun and trips are not the paper's."


def run_pricings(
    trials: Trials, overrides: Mapping[str, Any], save_as: str | None = None
) -> dict[str, Trial]:
    return {
        name: trials.run({**overrides, "market.pricing": pricing}, save_as and f"{save_as}-{pricing}")
        for name, pricing in PRICINGS.items()
    }


def is_ranked(scores: pd.Series) -> bool:
    return bool(scores[SDR] > scores[MMR] > scores[BS])


def listed(scores: pd.Series, names: Iterable[str] = PRICINGS) -> str:
    return ", ".join(f"{name} {scores[name]:z.2f}" for name in names)


def base_case(harness: Harness, trials: Trials) -> None:
    harness.progress("Pricings", 0, 1)
    runs = run_pricings(trials, {}, save_as="base")
    harness.progress("Pricings", 1, 1)
    ours = score(runs)
    _claims(harness, ours)
    both = pd.concat({"ours": ours, "published": TABLE_4}, names=["source", "case"])
    harness.table("pricings", both.reset_index())
    shown = pd.concat([ours[list(INDICES)].T, TABLE_4.T.add_suffix(" (published)")], axis=1).round(2)
    shown.index = shown.index.str.replace("_", " ").str.capitalize()
    harness.table(
        "indices", shown.reset_index(names="Index"), "The indices beside the paper's", "As its Table 4."
    )
    harness.figure("indices", bars(shown[ours.index], "", "Index"), "The nine indices", "Higher is better.")

    cases = {name: run.results["trading"] for name, run in runs.items()}
    cases[CONVENTIONAL] = runs[SDR].results["retail"]
    power = {name: pd.Series(community_kw(case)) for name, case in cases.items()}
    power["PV output"] = pd.Series(community_kw(cases[CONVENTIONAL], "pv_kw"))
    figure = lines(power, "Hour of the day", "Power (kW)")
    harness.figure("net_power", figure, "The community's net power", "As Fig. 6. Export is negative.")
    costs = pd.DataFrame(
        {name: case.outcomes.set_index("household")["total_cost"] for name, case in cases.items()}
    )
    caption = "As Fig. 7. Homes 1 to 10 have PV, and the others an EV."
    harness.figure("home_costs", bars(costs, "", "Cost of the day (£)"), "What each home pays", caption)


def _claims(harness: Harness, ours: pd.DataFrame) -> None:
    def judge(
        claim: str, index: str, names: Iterable[str], holds: Any, criterion: str, why_not: str = ""
    ) -> None:
        harness.claim(
            claim,
            published=listed(TABLE_4[index], names),
            ours=listed(ours[index], names),
            holds=holds,
            criterion=criterion,
            why_not=f"{why_not} {ONE_DAY}".strip(),
        )

    overall, willing, sufficiency = ours["overall"], ours["participation"], ours["self_sufficiency"]
    judge(
        "Overall, SDR beats MMR, which beats bill sharing", "overall", PRICINGS, is_ranked(overall), RANKING
    )
    judge(
        "The overall scores are of the published size",
        "overall",
        ours.index,
        ((overall - TABLE_4["overall"]).abs() <= 0.1).all(),
        "each is within 0.10 of the published score",
        "Equality and energy balance are higher here even without trading, which lifts every score. Both depend "
        "on how large PV is beside demand, which the paper does not give.",
    )
    judge(
        "Bill sharing is overall no better than not trading",
        "overall",
        (BS, CONVENTIONAL),
        overall[BS] <= overall[CONVENTIONAL] + 0.05,
        "it scores at most 0.05 more",
    )
    judge(
        "SDR makes the most of the possible saving, and bill sharing the least",
        "value_tapping",
        PRICINGS,
        is_ranked(ours["value_tapping"]),
        RANKING,
    )
    judge(
        "No home loses by SDR or MMR, but many lose by bill sharing",
        "participation",
        PRICINGS,
        willing[SDR] == willing[MMR] == 1 and willing[BS] <= 0.75,
        "participation is 1 for the first two, and at most 0.75 for the third",
        "Gross billing makes a home sell and buy back its own PV, so one that uses much of it can lose by MMR.",
    )
    judge(
        "SDR makes the community nearly self-sufficient",
        "self_sufficiency",
        (SDR, CONVENTIONAL),
        sufficiency[SDR] >= max(0.9, sufficiency[CONVENTIONAL] + 0.2),
        "at least 0.90, and 0.20 more than without trading",
    )
    for index, claim, why_not in (
        ("equality", "incomes less equal", ""),
        (
            "power_flatness",
            "net power peakier for its size",
            "SDR leaves so little net power that its peak over its mean swings from one round to the next.",
        ),
    ):
        holds = ours[index][SDR] < ours[index][CONVENTIONAL]
        criterion = "the index is lower than without trading"
        judge(f"SDR makes {claim}", index, (SDR, CONVENTIONAL), holds, criterion, why_not)
