"""The tables that set a run's cases side by side."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cosim.grid_state import CABLE, NEUTRAL, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from studies.report.findings import commonest, limits_by_kind, unsolved, worst_by_kind
from studies.report.page import MISSING, Table, cell_text
from studies.report.wording import KIND_NAMES, bound, case_name, counted, energy, money, reading, where
from studies.results.tables import RunTables, flat_summary

_Rows = Mapping[str, tuple[str, str]]
"""By key of the flat summary: the row's heading and the format of its figures."""

_EXTREMES = {
    "max_v": OVER_VOLTAGE,
    "min_v": UNDER_VOLTAGE,
    "max_cable_loading": CABLE,
    "max_neutral_loading": NEUTRAL,
    "max_transformer_loading": TRANSFORMER,
    "max_unbalance": UNBALANCE,
}
_ENERGY: _Rows = {
    "peak_import_kw": ("Peak import of all homes together (kW)", ",.1f"),
    "peak_import_kw_per_home": ("Peak import per home, after diversity (kW)", ",.2f"),
    "peak_export_kw": ("Peak export of all homes together (kW)", ",.1f"),
    "import_kwh": ("Imported (kWh)", ",.1f"),
    "export_kwh": ("Exported (kWh)", ",.1f"),
    "shared_kwh": ("Exports used by other homes (kWh)", ",.1f"),
    "pv_available_kwh": ("PV available (kWh)", ",.1f"),
    "curtailed_kwh": ("PV curtailed (kWh)", ",.1f"),
    "unmet_kwh": ("Car charge unmet (kWh)", ",.1f"),
    "last_defence_kwh": ("Import and export refused by real-time curtailment (kWh)", ",.1f"),
    "flexibility_kwh": ("Flexibility delivered to the operator (kWh)", ",.1f"),
    "services_kwh": ("Ancillary services delivered (kWh)", ",.1f"),
    "losses_kwh": ("Network losses, not billed (kWh)", ",.1f"),
}
_MONEY: _Rows = {
    "rapid_cost": ("Plus rapid charging", ",.2f"),
    "stored_value": ("Less the worth of energy added to stores", ",.2f"),
    "services_paid": ("Less payments for ancillary services", ",.2f"),
    "flexibility_paid": ("Less the operator's payments for flexibility", ",.2f"),
    "total_cost": ("Homes' total cost", ",.2f"),
    "retailer_bill": ("Paid to the retailer", ",.2f"),
    "coordinator_surplus": ("Kept by the coordinator", ",.2f"),
    "community_cost": ("Community's energy cost", ",.2f"),
    "optimal_cost": ("Community's energy cost at the optimum", ",.2f"),
    "gap_to_optimum": ("Gap to the optimum", ",.2f"),
}
_PARTS = {"congestion": "congestion income", "congestion_rebate": "congestion income handed back"}
_INDICES: _Rows = {
    "value_tapping": ("Value tapping: share of the possible saving made", ".3f"),
    "participation": ("Participation: share of traders no worse off", ".3f"),
    "equality": ("Equality: how even the homes' costs are", ".3f"),
    "economic": ("Economic index, from the three above", ".3f"),
    "energy_balance": ("Energy balance: how well supply meets demand", ".3f"),
    "power_flatness": ("Power flatness, against the peakiest case", ".3f"),
    "self_sufficiency": ("Self-sufficiency: share of use not imported", ".3f"),
    "technical": ("Technical index, from the three above", ".3f"),
    "overall": ("Overall index", ".3f"),
    "self_consumption": ("Self-consumption: share of PV kept local", ".3f"),
    "fairness": ("Fairness of curtailment (Jain's index)", ".4f"),
}
_CONVERGENCE: _Rows = {
    "converged": ("Converged throughout", ""),
    "rounds": ("Mean rounds of market and network a day", ".1f"),
    "unconverged_market_days": ("Days when bidding did not converge", ","),
    "last_defence_days": ("Days left to real-time curtailment", ","),
    "unsolved_steps": ("Steps with no power-flow solution", ","),
}
_CROSS_CHECK: _Rows = {
    "cross_check_steps": ("Steps tried in both engines", ","),
    "cross_check_unsolved_steps": ("Steps that either could not solve", ","),
    "cross_check_voltage_v": ("Largest difference in voltage (V)", ".4f"),
    "cross_check_loading": ("Largest difference in loading (share of rating)", ".5f"),
}
_BALANCED: _Rows = {
    "balanced_model_violation_steps": ("Steps outside limits", ","),
    "balanced_model_max_v": ("Highest voltage (V)", ".1f"),
    "balanced_model_min_v": ("Lowest voltage (V)", ".1f"),
}
_PASSING: _Rows = {
    "holds_from_no_load_v": ("Lowest source voltage that passes (V)", ".2f"),
    "holds_to_no_load_v": ("Highest source voltage that passes (V)", ".2f"),
}
_ONLY_IF_ANY = {"services_paid", "flexibility_paid", "services_kwh", "flexibility_kwh", "last_defence_kwh"}
_SHOWN = {"within_limits", "violation_steps", "bill_total", *_EXTREMES}.union(
    _ENERGY, _MONEY, _INDICES, _CONVERGENCE, _CROSS_CHECK, _BALANCED, _PASSING
)


def glance_table(results: RunTables) -> Table:
    """The verdict on each case, with the few figures that tell the cases apart."""
    rows = []
    for name, case in results.cases.items():
        summary, steps = case.summary, counted(case.summary["violation_steps"], "step")
        loading = np.fmax.reduce([summary.get(key, np.nan) for key in _EXTREMES if key.endswith("loading")])
        rows.append(
            {
                "Case": case_name(name),
                "Within limits": "yes" if summary["within_limits"] else f"NO ({steps})",
                "Voltage": f"{cell_text(summary['min_v'], '.1f')} to {cell_text(summary['max_v'], '.1f')}\u00a0V",
                "Loading": cell_text(loading, ".0%"),
                "PV curtailed": energy(summary["curtailed_kwh"]),
                "Car charge unmet": energy(summary["unmet_kwh"]),
                "Homes' cost": money(summary["total_cost"], results.study.tariff.currency),
            }
        )
    fails = [(row, 1) for row, case in enumerate(results.cases.values()) if not case.summary["within_limits"]]
    return Table(pd.DataFrame(rows), figures_from=1, alerts=fails)


def balanced_model_table(results: RunTables) -> Table:
    return _side_by_side(results, "The same schedules in the balanced model", _rows(results, _BALANCED))


def second_engine(results: RunTables) -> str:
    engine = results["trading"].summary["cross_check"].get("engine", "pandapower")
    return "OpenDSS" if engine == "opendss" else engine


def network_table(results: RunTables) -> Table:
    summaries = [case.summary for case in results.cases.values()]
    rows = {
        "Within limits": ["yes" if summary["within_limits"] else "NO" for summary in summaries],
        f"Steps outside limits, of {len(results['trading'].feeder):,}": [
            f"{summary['violation_steps']:,}" for summary in summaries
        ],
    }
    alerts = [
        (0, column) for column, summary in enumerate(summaries, start=1) if not summary["within_limits"]
    ]
    limits = limits_by_kind(results["trading"])
    for key, kind in _EXTREMES.items():
        if kind in limits or kind == UNBALANCE:
            limit = limits.get(kind)
            heading = f"{KIND_NAMES[kind]} ({f'limit {bound(kind, limit)}' if limit else 'no limit set'})"
            alerts += [
                (len(rows), column)
                for column, case in enumerate(results.cases.values(), start=1)
                if (case.violations["kind"] == kind).any()
            ]
            rows[heading] = [
                MISSING if pd.isna(summary[key]) else reading(kind, summary[key], limit)
                for summary in summaries
            ]
    return replace(
        _side_by_side(results, "Network and energy", rows | _rows(results, {**_PASSING, **_ENERGY})),
        alerts=alerts,
    )


def money_table(results: RunTables) -> Table:
    parts = {
        f"bill_parts_{part}": (f"\u2003of which {_PARTS.get(part, part.replace('_', ' '))}", ",.2f")
        for case in results.cases.values()
        for part in case.summary.get("bill_parts", ())
    }
    rows = _rows(results, {"bill_total": ("Bills", ",.2f"), **parts, **_MONEY})
    return _side_by_side(results, f"Money ({results.study.tariff.currency}; positive is paid)", rows)


def indices_table(results: RunTables) -> Table:
    return _side_by_side(results, "Indices (1 is best)", _rows(results, _INDICES))


def other_figures_table(results: RunTables) -> Table:
    """Whatever else a market or a control put in the summary."""
    rows = {
        key: (key.replace("_", " ").capitalize().replace(" kwh", " (kWh)").replace(" kw", " (kW)"), ",.2f")
        for case in results.cases.values()
        for key, value in flat_summary(case.summary).items()
        if key not in _SHOWN and not key.startswith("bill_parts") and isinstance(value, Real)
    }
    return _side_by_side(
        results, f"Other figures (money in {results.study.tariff.currency})", _rows(results, rows)
    )


def convergence_table(results: RunTables) -> Table:
    rows = _rows(results, _CONVERGENCE)
    gaps = [case.rounds.drop_duplicates("time", keep="last")["gap"].max() for case in results.cases.values()]
    if pd.notna(gaps).any():
        rows[f"Largest certified gap of a day ({results.study.tariff.currency})"] = [
            cell_text(gap, ",.3f") for gap in gaps
        ]
    return _side_by_side(results, "Convergence", rows)


def cross_check_table(results: RunTables) -> Table:
    return _side_by_side(results, f"Distflow against {second_engine(results)}", _rows(results, _CROSS_CHECK))


def limits_table(results: RunTables) -> Table:
    """Each kind of limit that a case breaks. A case that breaks none has its nearest voltage and loading."""
    rows: list[tuple[Any, ...]] = []
    for name, case in results.cases.items():
        if len(failed := unsolved(case)):
            first, cause = failed["time"].min(), commonest(failed["cause"])
            rows.append((case_name(name), "Power flow", "no solution", "feeder", first, len(failed), cause))
        worst = worst_by_kind(case).sort_values("excess", kind="stable")
        is_nearest = ~worst["kind"].replace(
            {UNDER_VOLTAGE: OVER_VOLTAGE, TRANSFORMER: CABLE, NEUTRAL: CABLE}
        ).duplicated("last")
        shown = worst[is_nearest if case.summary["within_limits"] else worst["steps"] > 0]
        rows += [
            (
                case_name(name),
                KIND_NAMES[row.kind],
                reading(row.kind, row.value, row.limit),
                where(row.element, row.phase),
                row.time,
                row.steps,
                row.cause or None,
            )
            for row in shown.loc[[kind for kind in KIND_NAMES if kind in shown.index]].itertuples()
        ]
    frame = pd.DataFrame(rows, columns=["Case", "Limit", "Worst", "Where", "When", "Steps broken", "Cause"])
    caption = "The limits that each case breaks or, if none, those that it comes nearest to."
    return Table(frame, caption, alerts=[(row, 2) for row in frame.index[frame["Steps broken"] > 0]])


def _rows(results: RunTables, rows: _Rows) -> dict[str, list[str]]:
    """A row that no case has a figure for is left out."""
    summaries = [flat_summary(case.summary) for case in results.cases.values()]
    cells = {
        heading: [cell_text(summary.get(key), form) for summary in summaries]
        for key, (heading, form) in rows.items()
        if key not in _ONLY_IF_ANY or any(summary.get(key) for summary in summaries)
    }
    return {heading: texts for heading, texts in cells.items() if set(texts) != {MISSING}}


def _side_by_side(results: RunTables, corner: str, rows: Mapping[str, list[str]]) -> Table:
    columns = [corner, *map(case_name, results.cases)]
    return Table(
        pd.DataFrame([[name, *cells] for name, cells in rows.items()], columns=columns), figures_from=1
    )
