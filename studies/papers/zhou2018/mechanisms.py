"""Case 2-1: SDR, the mid-market rate and bill sharing, on the same homes and days."""

import pandas as pd

from studies.papers.charts import bars, lines
from studies.papers.claims import Claims, Finding
from studies.papers.harness import Harness
from studies.papers.samples import RANKED, listed, ranking
from studies.papers.zhou2018.experiments import MORE_PV, NET_MMR
from studies.papers.zhou2018.trials import BS, CONVENTIONAL, INDICES, MMR, PRICINGS, SDR, Trials, community_kw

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
ORDER = list(PRICINGS)
claim = Claims[Trials]()


def _scores(trials: Trials, index: str) -> pd.DataFrame:
    return trials.pricings(save_as="base")[index]


@claim(
    "Overall, SDR beats MMR, which beats bill sharing",
    published=listed(TABLE_4["overall"], ORDER),
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _overall(trials: Trials) -> Finding:
    return ranking(_scores(trials, "overall"), ORDER)


@claim(
    "The overall scores are of the published size",
    published=listed(TABLE_4["overall"]),
    criterion="each mean is within 0.10 of the published score",
    experiments=[MORE_PV],
)
def _size(trials: Trials) -> Finding:
    means = _scores(trials, "overall").mean()
    return Finding(listed(means), ((means - TABLE_4["overall"]).abs() <= 0.1).all())


@claim(
    "Bill sharing is overall no better than not trading",
    published=listed(TABLE_4["overall"], [BS, CONVENTIONAL]),
    criterion="on average it scores at most 0.05 more",
    experiments=[MORE_PV],
)
def _bill_sharing(trials: Trials) -> Finding:
    means = _scores(trials, "overall").mean()
    return Finding(listed(means, [BS, CONVENTIONAL]), means[BS] <= means[CONVENTIONAL] + 0.05)


@claim(
    "SDR makes the most of the possible saving, and bill sharing the least",
    published=listed(TABLE_4["value_tapping"], ORDER),
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _value_tapping(trials: Trials) -> Finding:
    return ranking(_scores(trials, "value_tapping"), ORDER)


@claim(
    "No home loses by SDR or MMR, but many lose by bill sharing",
    published=listed(TABLE_4["participation"], ORDER),
    criterion="mean participation is at least 0.99 for the first two, and at most 0.75 for the third",
    experiments=[NET_MMR],
)
def _participation(trials: Trials) -> Finding:
    means = _scores(trials, "participation").mean()
    return Finding(listed(means, ORDER), means[[SDR, MMR]].min() >= 0.99 and means[BS] <= 0.75)


@claim(
    "SDR makes the community nearly self-sufficient",
    published=listed(TABLE_4["self_sufficiency"], [SDR, CONVENTIONAL]),
    criterion="on average at least 0.90, and 0.20 more than without trading",
    experiments=[MORE_PV],
)
def _self_sufficiency(trials: Trials) -> Finding:
    means = _scores(trials, "self_sufficiency").mean()
    return Finding(listed(means, [SDR, CONVENTIONAL]), means[SDR] >= max(0.9, means[CONVENTIONAL] + 0.2))


@claim(
    "SDR makes incomes less equal",
    published=listed(TABLE_4["equality"], [CONVENTIONAL, SDR]),
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _equality(trials: Trials) -> Finding:
    return ranking(_scores(trials, "equality"), [CONVENTIONAL, SDR])


@claim(
    "SDR makes net power peakier for its size",
    published=listed(TABLE_4["power_flatness"], [CONVENTIONAL, SDR]),
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _flatness(trials: Trials) -> Finding:
    return ranking(_scores(trials, "power_flatness"), [CONVENTIONAL, SDR])


def show(harness: Harness, trials: Trials) -> None:
    scores = trials.pricings()
    harness.table("pricings", scores.stack(future_stack=True).rename_axis(["seed", "case"]).reset_index())
    ours = scores.mean().unstack().loc[list(INDICES), TABLE_4.index]
    shown = pd.concat([ours, TABLE_4.T.add_suffix(" (published)")], axis=1).round(2)
    shown.index = shown.index.str.replace("_", " ").str.capitalize()
    harness.table(
        "indices", shown.reset_index(names="Index"), "The indices beside the paper's", "As its Table 4."
    )
    caption = "The means over all samples. Higher is better."
    harness.figure("indices", bars(shown[ours.columns], "", "Index"), "The nine indices", caption)

    first = trials.samples()[0]
    runs = {name: trials.trial(first, {"market.pricing": key}).results for name, key in PRICINGS.items()}
    cases = {name: run["trading"] for name, run in runs.items()} | {CONVENTIONAL: runs[SDR]["retail"]}
    power = {name: pd.Series(community_kw(case)) for name, case in cases.items()}
    power["PV output"] = pd.Series(community_kw(cases[CONVENTIONAL], "pv_kw"))
    figure = lines(power, "Hour of the day", "Power (kW)")
    caption = "The first sample, as Fig. 6. Export is negative."
    harness.figure("net_power", figure, "The community's net power", caption)
    costs = pd.DataFrame(
        {name: case.outcomes.set_index("household")["total_cost"] for name, case in cases.items()}
    )
    caption = "The first sample, as Fig. 7. Homes 1 to 10 have PV, and the others an EV."
    harness.figure("home_costs", bars(costs, "", "Cost of the day (£)"), "What each home pays", caption)
