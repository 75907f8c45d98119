"""The report of a run: which sentences, tables and charts it holds, and in what order."""

from functools import partial

import plotly.graph_objects as go

from cosim.grid_state import CABLE, NEUTRAL, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from studies.report import case_tables, home_tables, limit_charts, market_charts, place_charts
from studies.report.answer import hangs_on, is_good, opening
from studies.report.assumptions import settings_table
from studies.report.findings import (
    MARKETS,
    homes_of,
    market_in_question,
    tightest_kind,
    with_and_without_control,
)
from studies.report.page import Block, Chart, Section, render_page
from studies.report.positions import has_coordinates
from studies.report.time_series import MAX_POINTS
from studies.report.wording import case_name, counted, energy, feeder_name, listed, rule_name, when
from studies.results.tables import RunTables

_DEVICES = {"pv_kw": "PV", "battery_kwh": "a battery", "ev_kwh": "an EV", "heat_pump_kw": "a heat pump"}


def run_figures(results: RunTables) -> dict[str, go.Figure]:
    """The report's charts by name. One with nothing to show is left out."""
    charts = _lead_chart(results) | _place_charts(results) | _time_charts(results) | _outcome_charts(results)
    return {name: chart.figure for name, chart in charts.items()}


def run_report(results: RunTables) -> str:
    outcome_charts = _outcome_charts(results)
    sections = [
        Section("", list(_lead_chart(results).values())),
        Section("The cases", _cases(results)),
        Section("Where limits bind", [case_tables.limits_table(results), *_place_charts(results).values()]),
        Section("Over time", [*_thinning_note(results), *_time_charts(results).values()]),
        Section("Who gains and who pays", _who_pays(results, outcome_charts["who_pays"])),
        Section("Convergence and checks", _checks(results, outcome_charts["convergence"])),
        Section("Assumptions", [_homes_in_words(results), settings_table(results.study)]),
    ]
    return render_page(
        results.study.name,
        opening(results),
        sections,
        glance=case_tables.glance_table(results),
        hangs_on=hangs_on(results),
        subtitle=_subtitle(results),
        is_good=is_good(results),
        notices=results.notices,
        versions=results.versions,
    )


def _subtitle(results: RunTables) -> str:
    study, roles = (
        results.study,
        ["dispatch", "pricing", "control"][: 2 + ("trading-constrained" in results.cases)],
    )
    parts = (
        f"{feeder_name(study.feeder.source)}, {counted(len(homes_of(results)), 'home')}",
        f"{counted(study.time.days, 'day')} from {when(results['trading'].feeder['time'].iloc[0])}, "
        f"in {study.time.step_minutes}-minute steps",
        ", ".join(f"{rule_name(results, role)} {role}" for role in roles),
    )
    return " · ".join(parts)


def _lead_chart(results: RunTables) -> dict[str, Chart]:
    market = market_in_question(results)
    if (kind := tightest_kind(results[market])) is None:
        return {}
    which = "nearer voltage limit" if results[market].summary["within_limits"] else "limit broken most often"
    caption = f"The {which}, {'with' if market == 'trading' else 'without'} trading."
    return {"tightest_limit": Chart(limit_charts.one_limit_over_time(results, market, kind), caption)}


def _cases(results: RunTables) -> list[Block]:
    words = (
        "The cases share the same homes and weather. In a retail case each home deals with its supplier alone, "
        "and in a trading case the homes deal with each other first."
    )
    if "trading-constrained" in results.cases:
        words += (
            " In a constrained case the operator acts to keep the limits; "
            "in the others the feeder is only measured."
        )
    tables = (
        case_tables.network_table,
        case_tables.balanced_model_table,
        case_tables.money_table,
        case_tables.other_figures_table,
    )
    blocks: list[Block] = [words, *(made for table in tables if len((made := table(results)).frame))]
    if not results.study.indices.yardstick:
        blocks.append("The optimum was not run, so there is no gap to it, and no index that depends on it.")
    return [*blocks, case_tables.indices_table(results)]


def _place_charts(results: RunTables) -> dict[str, Chart]:
    names, charts = with_and_without_control(results, market_in_question(results)), {}
    drawn = "" if has_coordinates(results.buses) else " The feeder lacks coordinates, so this is a schematic."
    for side in place_charts.voltage_sides(results, names):
        word = "highest" if side == OVER_VOLTAGE else "lowest"
        for name in names:
            is_constrained = name.endswith("constrained")
            if is_constrained and results[name].extremes["value"].equals(results[names[0]].extremes["value"]):
                continue
            caption = (
                f"{case_name(name)}{'' if is_constrained else ', no control'}: each home's {word} voltage and each "
                f"cable's highest loading, whenever they occur.{drawn}"
            )
            key = f"map_{word}_voltage{'_controlled' if is_constrained else ''}"
            charts[key] = Chart(place_charts.worst_map(results, name, side), caption)
    if charts:
        charts["voltage_against_distance"] = Chart(
            place_charts.voltage_against_distance(results),
            "Each home's highest (filled) and lowest (open) voltage, phase to neutral, against its distance along "
            "the cables.",
        )
    return charts


def _time_charts(results: RunTables) -> dict[str, Chart]:
    against = partial(limit_charts.limits_over_time, results)
    charts = {
        "voltage": Chart(
            against("Voltage (V)", {OVER_VOLTAGE: "highest", UNDER_VOLTAGE: "lowest"}),
            "The highest and lowest voltage at any home, phase to neutral.",
        ),
        "loading": Chart(
            against("Loading (% of rating)", {CABLE: "worst cable", TRANSFORMER: "transformer"}),
            "The most heavily loaded phase, as a share of its rating.",
        ),
    }
    charts["neutral"] = Chart(
        against("Neutral loading (% of rating)", {NEUTRAL: "worst neutral"}),
        "The most heavily loaded neutral. It carries what the phases do not share equally, so trading between "
        "phases adds to it.",
    )
    if results.study.limits.unbalance is not None:
        charts["unbalance"] = Chart(
            against("Unbalance (%)", {UNBALANCE: "worst home"}), "Negative- over positive-sequence voltage."
        )
    charts |= {
        "power": Chart(
            market_charts.total_over_time(results, "net_kw", "Net power (kW)"),
            "The net power of all homes together. Positive is import, and negative is export.",
        ),
        "feeder_total": Chart(
            market_charts.modelled_against_measured(results),
            "The feeder's measured total against the homes that were scaled to it, with no new devices.",
        ),
        "curtailment": Chart(
            market_charts.total_over_time(results, "pv_curtailed_kw", "PV curtailed (kW)"),
            "PV curtailed at all homes together. A case that curtails none is left out.",
        ),
        "prices": Chart(market_charts.prices_over_time(results), "The prices at which homes buy and sell."),
        "network_prices": Chart(
            market_charts.network_prices_over_time(results),
            "The range of network prices across the homes that have one, with trading. A positive price "
            "discourages import, and a negative one export.",
        ),
    }
    return {name: chart for name, chart in charts.items() if chart.figure.data}


def _thinning_note(results: RunTables) -> list[str]:
    if len(results["trading"].feeder) <= MAX_POINTS:
        return []
    return [
        "These series are too long to draw whole, so each line joins the extremes of short stretches, such as "
        "each day of a year. No peak is averaged away, and the result files hold every step."
    ]


def _outcome_charts(results: RunTables) -> dict[str, Chart]:
    name = with_and_without_control(results, "trading")[-1]
    against = " The saving is against retail under the same control, and the cost against trading with none."
    return {
        "who_pays": Chart(
            place_charts.who_pays(results, name),
            f"{case_name(name)}: one point for each home.{against if name != 'trading' else ''}",
        ),
        "convergence": Chart(
            market_charts.convergence(results),
            "The rounds that were run. On a day with a hatched bar, bidding stopped without converging.",
        ),
    }


def _who_pays(results: RunTables, chart: Chart) -> list[Block]:
    retail, trading = (with_and_without_control(results, market)[-1] for market in MARKETS)
    return [
        home_tables.who_pays_in_words(results, trading),
        chart,
        home_tables.by_place_table(results, [trading] if retail == "retail" else [retail, trading]),
        home_tables.worst_off_table(results, trading),
    ]


def _checks(results: RunTables, chart: Chart) -> list[Block]:
    return [
        "A step is within limits only if a converged AC power flow of the delivered schedule says so, whether or "
        "not the bidding converged or the market and the network came to agree. Only the period simulated is "
        "covered.",
        case_tables.convergence_table(results),
        chart,
        f"The results come from the {results.study.feeder.engine} engine. Each case's steps of highest voltage, "
        "lowest voltage and highest loading were solved in both engines as a check.",
        case_tables.cross_check_table(results),
    ]


def _homes_in_words(results: RunTables) -> str:
    homes, battery = homes_of(results), results.study.community_battery.device
    owners = [f"{(homes[column] > 0).sum():,} with {device}" for column, device in _DEVICES.items()]
    return (
        f"The feeder has {results.cables['length_m'].sum():,.0f}\u00a0m of cable and {counted(len(homes), 'home')}, "
        f"the furthest {homes['distance_m'].max():,.0f}\u00a0m from the transformer: {listed(owners)}. "
        f"The local market is open to {homes['trades'].sum():,} of them."
    ) + (f" They share a community battery of {energy(battery.kwh)}." if battery else "")
