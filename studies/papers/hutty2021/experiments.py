"""Inputs in which the paper and these cases are known to differ, each changed in turn."""

from typing import Any

from studies.papers.claims import Experiment
from studies.papers.hutty2021.cases import BASELINE, SHOWN, Microgrid

# Eq. 13 gives the consumption behind the imports, exports and self-sufficiency of G_V1G in section 3.1.
_PUBLISHED_PV_KWH = 1714 / (1 - 0.55) - 1714 + 2012


def _published_pv(microgrid: Microgrid) -> dict[str, Any]:
    scale = _PUBLISHED_PV_KWH / microgrid.summers(SHOWN, "pv_kwh", BASELINE)[BASELINE].mean()
    return {"households.pv.kw": round(microgrid.study("microgrid", {}).households.pv.kw * float(scale), 2)}


MORE_PV = Experiment("PV scaled to the 34 kWh per kWp that the paper's summer week implies", _published_pv)
