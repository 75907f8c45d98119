"""What sharing does for the community: battery size, control cycle and share of homes (4.4 to 4.6)."""

import pandas as pd

from studies.papers.claims import Claims, Experiment, Finding
from studies.papers.long2018.cases import BASE_KWH, CYCLE_MINUTES, METRICS, Community, Variant
from studies.papers.long2018.experiments import MORE_PV, TABLE_1, UNPAID_EXPORTS
from studies.papers.samples import RANKED, pounds, ranking

claim = Claims[Community]()


def by_size(cases: Community) -> pd.DataFrame:
    """By nominal battery size and case: the mean metrics."""
    sizes = (0, BASE_KWH, 16) if cases.harness.quick else TABLE_1["retail"]
    return pd.concat({kwh: cases.metrics(Variant(kwh)) for kwh in sizes}, names=["battery_kwh", "case"])


def by_trading_share(cases: Community) -> dict[str, pd.DataFrame]:
    """For some battery sizes, `METRICS` by the share of homes that take part."""
    quick, lines = cases.harness.quick, {}
    for kwh in (BASE_KWH,) if quick else (0, BASE_KWH):
        rows = {0.0: cases.metrics(Variant(kwh)).loc["retail"]}
        for share in (0.6, 1.0) if quick else (0.2, 0.4, 0.6, 0.8, 1.0):
            rows[share] = cases.metrics(Variant(kwh, trading_share=share)).loc["trading"]
        lines[f"{kwh} kWh"] = pd.DataFrame(rows).T[list(METRICS)]
    return lines


@claim(
    "Sharing cuts the community's cost by about 30 %",
    published="27 to 36 %, by battery size",
    criterion="25 to 35 %, on average over the battery sizes",
    experiments=[MORE_PV, UNPAID_EXPORTS],
    note="The paper disagrees with itself. With no batteries, its self-consumption and self-sufficiency give a cut of "
    "20 %, or 26 % if exports earn nothing, where its costs give 27 %. The bills of its section 4.7 give about 14 %.",
)
def _cost_cut(cases: Community) -> Finding:
    costs = by_size(cases)["cost_per_home"].unstack()
    cuts = 100 * (1 - costs["trading"] / costs["retail"])
    return Finding(f"{cuts.min():.0f} to {cuts.max():.0f} %", 25 <= cuts.mean() <= 35)


def _gain(cases: Community, metric: str, least: float, most: float) -> Finding:
    values = by_size(cases)[metric].unstack()
    points = 100 * (values["trading"] - values["retail"]).mean()
    return Finding(f"{points:.1f} points", least <= points <= most)


@claim(
    "Sharing raises self-consumption by 10 to 30 points",
    published="24 points on average in Table 1",
    criterion="10 to 30 points, on average over the battery sizes",
    experiments=[MORE_PV],
)
def _self_consumption(cases: Community) -> Finding:
    return _gain(cases, "self_consumption", 10, 30)


@claim(
    "Sharing raises self-sufficiency by about 20 points",
    published="20 points on average in Table 1",
    criterion="15 to 25 points, on average over the battery sizes",
    experiments=[MORE_PV],
)
def _self_sufficiency(cases: Community) -> Finding:
    return _gain(cases, "self_sufficiency", 15, 25)


@claim(
    "The largest batteries with no sharing cost more than sharing with no batteries",
    published="alone £456, sharing £410 a home a year",
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _sharing_or_storing(cases: Community) -> Finding:
    costs = {
        name: [year.metrics.loc[case, "cost_per_home"] for year in cases.years(Variant(kwh))]
        for name, kwh, case in (("alone", 16, "retail"), ("sharing", 0, "trading"))
    }
    return ranking(pd.DataFrame(costs), list(costs), "£{:.0f}")


@claim(
    "With sharing, larger batteries soon stop paying",
    published="the first kWh save £19 a home a year each, and the last nothing",
    criterion="the last kWh save under a quarter as much as the first",
    experiments=[MORE_PV],
)
def _saturation(cases: Community) -> Finding:
    costs = by_size(cases)["cost_per_home"].xs("trading", level="case")
    first, *_, last = (-costs.diff() / costs.index.to_series().diff()).iloc[1:]
    return Finding(f"{pounds(first)} and {pounds(last)}", last < first / 4)


def _by_cycle(cases: Community, metric: str, form: str, rises: bool) -> Finding:
    values = 100 * cases.control_cycles()[metric].unstack().rename(columns="{} min".format)
    order = [f"{minutes} min" for minutes in CYCLE_MINUTES]
    return ranking(values, order[::-1] if rises else order, form)


@claim(
    "A longer control cycle costs more", published="highest at 15 minutes, then 5, then 1", criterion=RANKED
)
def _cycle_cost(cases: Community) -> Finding:
    return _by_cycle(cases, "cost_per_home", "{:.2f}p", rises=True)


@claim(
    "A longer control cycle lowers self-consumption",
    published="highest at 1 minute, then 5, then 15",
    criterion=RANKED,
    experiments=[MORE_PV],
)
def _cycle_consumption(cases: Community) -> Finding:
    return _by_cycle(cases, "self_consumption", "{:.2f} %", rises=False)


@claim(
    "A longer control cycle raises self-sufficiency",
    published="highest at 15 minutes, then 5, then 1",
    criterion=RANKED,
    experiments=[MORE_PV, Experiment("the plan's band lifted", {"market.two-stage.band": 4.0})],
    note="Eq. 31 counts all that batteries discharge as load met, even if it was bought or is exported.",
)
def _cycle_sufficiency(cases: Community) -> Finding:
    return _by_cycle(cases, "self_sufficiency", "{:.2f} %", rises=True)


@claim(
    "The more homes take part, the lower the cost and the higher self-consumption and self-sufficiency",
    published="at every battery size",
    criterion="all three improve at each step in the share of homes",
    kind="by-construction",
    note="A larger pool nets off all that a smaller one does.",
)
def _taking_part(cases: Community) -> Finding:
    lines = by_trading_share(cases)
    costs = ", ".join(pounds(cost, 0) for cost in lines[f"{BASE_KWH} kWh"]["cost_per_home"])
    holds = all((line.diff().iloc[1:] * [1, 1, -1] > 0).all(axis=None) for line in lines.values())
    return Finding(f"with {BASE_KWH} kWh, {costs} a home a year", holds)
