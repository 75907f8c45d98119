"""Inputs that the paper does not give, or that are modelled another way here, each changed in turn."""

from typing import Any

from studies.papers.claims import Experiment
from studies.papers.zhou2018.trials import Trials


def _pv_to_cover_demand(trials: Trials) -> dict[str, Any]:
    runs = [trials.trial(sample, {}).results for sample in trials.samples()]
    pv_kwh = sum(run["retail"].summary["pv_available_kwh"] for run in runs)
    net_kwh = sum(run["retail"].summary["import_kwh"] - run["retail"].summary["export_kwh"] for run in runs)
    return {"households.pv.kw": round(runs[0].study.households.pv.kw * (1 + net_kwh / pv_kwh), 2)}


MORE_PV = Experiment(
    "PV large enough to cover July's demand, as the paper's self-sufficiency of 0.98 implies",
    _pv_to_cover_demand,
)
NO_FLOOR = Experiment(
    "no floor under a step, as eq. 8 is printed, so that a bid near zero can hardly move",
    {"market.iterative.ramping_floor_kw": 0.0},
)
SMALL_CHARGERS = Experiment("3 kW chargers", {"households.ev.kw": 3.0})
ONE_WAY = Experiment("cars that never discharge", {"households.ev.mode": "v1g"})
NET_MMR = Experiment("MMR billed on net power at the meter", {"market.mmr.gross": False})
SAME_HOMES = Experiment(
    "every roof facing south and cars that stay at home, so that homes can store their own PV",
    {
        "households.pv.azimuths_deg": [180.0],
        "households.ev.unused_share": 0.99,
        "households.ev.weekly_miles": 0.0,
    },
)
