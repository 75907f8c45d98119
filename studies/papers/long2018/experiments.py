"""The paper's Table 1, and the inputs that its figures imply, each tried in turn."""

from typing import Any

from studies.papers.claims import Experiment
from studies.papers.long2018.cases import Community, Variant

TABLE_1 = {
    "retail": {
        0: (0.234, 0.107, 558.85),
        4: (0.520, 0.208, 507.94),
        8: (0.734, 0.272, 473.30),
        12: (0.881, 0.304, 456.61),
        16: (0.958, 0.311, 456.41),
    },
    "trading": {
        0: (0.647, 0.337, 409.63),
        4: (0.896, 0.431, 334.63),
        8: (0.991, 0.474, 301.50),
        12: (1.0, 0.474, 301.50),
        16: (1.0, 0.474, 301.50),
    },
}
"""The annual column, by nominal battery size."""


def _published_pv(community: Community) -> dict[str, Any]:
    """With no batteries, self-sufficiency over self-consumption is PV over load."""
    used, met, _ = TABLE_1["retail"][0]
    ours = community.metrics(Variant(0)).loc["retail"]
    scale = float(met / used * ours["load_kwh"] / ours["pv_kwh"])
    return {"households.pv.kw": round(community.study("community", {}).households.pv.kw * scale, 2)}


MORE_PV = Experiment("PV scaled to 46 % of demand, as Table 1 implies", _published_pv)
UNPAID_EXPORTS = Experiment(
    "that much PV and nothing paid for exports",
    lambda community: _published_pv(community) | {"tariff.export_price": 0.0},
)
