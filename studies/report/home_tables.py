"""Who gains from trading and who pays for control, in words and tables."""

import numpy as np
import pandas as pd

from studies.report.findings import homes_with_outcomes
from studies.report.page import Table
from studies.report.wording import HALF_A_COIN, case_name, counted, energy
from studies.results.tables import RunTables

_HOMES_LISTED = 10
_OUTCOMES = {
    "curtailed_kwh": "PV curtailed (kWh)",
    "curtailed_percent": "PV curtailed (%)",
    "unmet_kwh": "Car charge unmet (kWh)",
    "control_cost": "Control cost ({currency})",
    "trading_saving": "Trading saving ({currency})",
}


def _headings(results: RunTables) -> dict[str, str]:
    return {key: text.format(currency=results.study.tariff.currency) for key, text in _OUTCOMES.items()}


def _formats(results: RunTables) -> dict[str, str]:
    return {
        text: ",.2f" if "currency" in _OUTCOMES[key] else ",.1f" for key, text in _headings(results).items()
    }


def who_pays_in_words(results: RunTables, name: str) -> str:
    homes = homes_with_outcomes(results, name)
    gain, lose = ((sign * homes["trading_saving"] > HALF_A_COIN).sum() for sign in (1, -1))
    words = (
        f"{'Trading' if name == 'trading' else 'Under control, trading'} leaves {counted(gain, 'home')} better off and "
        f"{lose:,} worse off than with the retailer alone."
    )
    curtailed = homes[homes["curtailed_kwh"] >= 0.005]
    if len(curtailed):
        most = curtailed.loc[curtailed["curtailed_kwh"].idxmax()]
        words += (
            f" PV is curtailed at {len(curtailed):,} of the {counted((homes['pv_kw'] > 0).sum(), 'home')} with it, "
            f"most of all at {most['household']}, {most['distance_m']:,.0f}\u00a0m from the transformer "
            f"({energy(most['curtailed_kwh'])})."
        )
    elif (homes["pv_kw"] > 0).any():
        words += " No PV is curtailed."
    if name.endswith("constrained"):
        words += (
            f" The fairness index is {results[name].summary['indices']['fairness']:.4f}. It is 1 when every home "
            "keeps the same share of the PV output and car charging that it wanted, and stays close to 1 while "
            "the losses are small, however unevenly they fall."
        )
    return words


def by_place_table(results: RunTables, names: list[str]) -> Table:
    """Totals for the nearest, middle and furthest third of the homes, and for each phase."""
    rows = []
    for name in names:
        homes = homes_with_outcomes(results, name).sort_values("distance_m", kind="stable")
        groups = [
            (_span(third["distance_m"]), third)
            for _, third in homes.groupby(3 * np.arange(len(homes)) // len(homes))
        ]
        groups += [
            ("three-phase" if phase == "abc" else f"phase {phase}", group)
            for phase, group in homes.groupby("phase")
        ]
        for place, group in groups:
            heading = {"Case": case_name(name), "Place": place, "Homes": len(group)}
            rows.append(heading | group.sum(numeric_only=True).to_dict())
    frame = _with_outcomes(results, pd.DataFrame(rows), ["Case", "Place", "Homes"])
    return Table(
        frame, "Totals for each third of the homes by distance, and for each phase.", _formats(results)
    )


def _span(distance_m: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in distance_m.agg(["min", "max"]))) + " m"


def worst_off_table(results: RunTables, name: str) -> Table:
    """The homes that control costs most or, where it costs none of them anything, those that trading helps least."""
    homes = homes_with_outcomes(results, name)
    if len(paying := homes[homes["control_cost"] > HALF_A_COIN]):
        homes, which = paying.nlargest(_HOMES_LISTED, "control_cost"), "that control costs most"
    else:
        homes, which = homes.nsmallest(_HOMES_LISTED, "trading_saving"), "that gain least from trading"
    place = {"household": "Home", "phase": "Phase", "distance_m": "Distance (m)"}
    frame = _with_outcomes(results, homes.rename(columns=place), list(place.values()))
    caption = (
        f"The homes {which}, in the “{case_name(name).lower()}” case. Its outcomes.csv lists every home."
    )
    return Table(frame, caption, _formats(results) | {"Distance (m)": ",.0f"})


def _with_outcomes(results: RunTables, table: pd.DataFrame, first: list[str]) -> pd.DataFrame:
    available_kwh = table["pv_available_kwh"].where(table["pv_available_kwh"] > 0)
    table = table.assign(curtailed_percent=100 * table["curtailed_kwh"] / available_kwh)
    return table[[*first, *_OUTCOMES]].rename(columns=_headings(results))
