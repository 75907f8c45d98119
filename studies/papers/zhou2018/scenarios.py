"""Cases 2-2 to 2-4: the three pricings under other tariffs, days, and shares of PV and EVs."""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from studies.papers.charts import bars, penetration_maps
from studies.papers.claims import Claims, Finding
from studies.papers.harness import Harness
from studies.papers.samples import RANKED, Sample, days_of, listed, ranking
from studies.papers.zhou2018.experiments import ONE_WAY, SAME_HOMES
from studies.papers.zhou2018.mechanisms import ORDER
from studies.papers.zhou2018.trials import BS, CONVENTIONAL, FEWER, JULY_WEEKENDS, MMR, SDR, Trials

# Each has its days, its tariff, and the overall index of SDR, MMR and bill sharing in Table 8, 5 or 6.
_SCENARIOS: dict[str, tuple[list[Sample], str | None, tuple[float, ...]]] = {
    "Economy 7": (JULY_WEEKENDS, "economy-7", (0.73, 0.55, 0.45)),
    "Economy 10": (JULY_WEEKENDS, "economy-10", (0.74, 0.63, 0.44)),
    "January weekends": (days_of(1), None, (0.81, 0.62, 0.47)),
    "April weekends": (days_of(4), None, (0.73, 0.58, 0.44)),
    "July weekdays": (days_of(7, weekend=False), None, (0.70, 0.60, 0.44)),
    "October weekends": (days_of(10), None, (0.76, 0.60, 0.48)),
}
_SHARES = (0.0, 0.3, 0.6, 1.0)
claim = Claims[Trials]()


def _overall(trials: Trials, scenario: str) -> pd.DataFrame:
    days, tariff, _ = _SCENARIOS[scenario]
    return trials.pricings(days[:FEWER], {"tariff.import_price": tariff} if tariff else {}, tariff)["overall"]


def _is_ranked(scenario: str, trials: Trials) -> Finding:
    return ranking(_overall(trials, scenario), ORDER)


for _name, (_, _tariff, _published) in _SCENARIOS.items():
    claim(
        f"The ranking is the same on {_name}",
        published=listed(pd.Series(_published, ORDER)),
        criterion=RANKED,
        kind="repeat",
        in_quick=_tariff == "economy-7",
    )(partial(_is_ranked, _name))


def _at_shares(trials: Trials, pv: float, ev: float, days: list[Sample]) -> pd.Series:
    shares: dict[str, Any] = {"households.table": None, "households.pv.share": pv, "households.ev.share": ev}
    return trials.pricings(days, shares)["overall"].mean()


def _penetrations(trials: Trials) -> pd.DataFrame:
    """The pairs of shares take the days and seeds in turn."""
    rows = {
        shares: _at_shares(trials, *shares, [JULY_WEEKENDS[place % len(JULY_WEEKENDS)]])
        for place, shares in enumerate(product(_SHARES, _SHARES))
    }
    return pd.DataFrame(rows).T.rename_axis(["pv_share", "ev_share"])


@claim(
    "SDR does best at most shares of PV and EVs",
    published="best in most scenarios",
    criterion="best in more than half of those with any PV",
    experiments=[ONE_WAY],
    in_quick=False,
)
def _most_shares(trials: Trials) -> Finding:
    is_best = _penetrations(trials).drop(index=0.0).idxmax(axis=1) == SDR
    return Finding(f"best in {is_best.sum()} of {len(is_best)}", is_best.mean() > 0.5)


@claim(
    "With no PV, trading brings nothing",
    published="not trading scores highest",
    criterion="no pricing leads by more than 0.01",
    kind="by-construction",
    note="With no PV and a flat tariff, there is no saving to make.",
    in_quick=False,
)
def _no_pv(trials: Trials) -> Finding:
    overall = _penetrations(trials).loc[0.0]
    lead = (overall[ORDER].max(axis=1) - overall[CONVENTIONAL]).max()
    return Finding(f"the best pricing leads by at most {lead:z.2f}", lead <= 0.01)


@claim(
    "When every home has PV and an EV, not trading beats every pricing",
    published=f"{SDR} 0.55, {MMR} -0.96, {BS} 0.56, {CONVENTIONAL} 0.64",
    criterion="not trading has the highest mean score",
    experiments=[SAME_HOMES],
    in_quick=False,
)
def _everything(trials: Trials) -> Finding:
    means = _at_shares(trials, 1.0, 1.0, JULY_WEEKENDS[:FEWER])
    return Finding(listed(means), means.idxmax() == CONVENTIONAL)


def show(harness: Harness, trials: Trials) -> None:
    names = ["Economy 7"] if harness.quick else list(_SCENARIOS)
    scores = {"July weekends": trials.pricings()["overall"]} | {
        name: _overall(trials, name) for name in names
    }
    table = pd.concat(scores, names=["scenario", "seed"])
    harness.table("scenarios", table.reset_index())
    figure = bars(table.groupby("scenario", sort=False).mean(), "", "Overall index")
    harness.figure("scenarios", figure, "The effect of tariff, season and day", "As Tables 5, 6 and 8.")
    if not harness.quick:
        overall = _penetrations(trials)
        harness.table("penetrations", overall.reset_index())
        caption = "The overall index, as Fig. 17. Each pair of shares is one day and seed."
        harness.figure("penetrations", penetration_maps(overall), "The effect of PV and EVs", caption)
