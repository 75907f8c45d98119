"""The 11-bus feeder with and without its limits (IV-C-3)."""

import pandas as pd

from studies.papers.harness import Harness
from studies.report.theme import CASE_COLOURS, add_limit, new_panels

_NOMINAL_V = 230.0
_CASES = ("trading", "trading-constrained")
_PUBLISHED_BUSES = [2, 4, 5, 10]


def compare(harness: Harness) -> None:
    (results,) = (
        harness.run(file, save_as=file, constrained=True)
        for file in harness.each("11-bus feeder", ["11-bus"])
    )
    limits, held = results.study.limits, results["trading-constrained"].summary
    bus_of = results.households.set_index("household")["bus"].astype(int)
    highest_pu = pd.DataFrame(
        {
            case: results[case].schedules.groupby("household", observed=True)["voltage_v"].max()
            for case in _CASES
        }
    )
    highest_pu = (highest_pu / _NOMINAL_V).set_axis(bus_of[highest_pu.index]).sort_index()
    over = highest_pu.index[highest_pu["trading"] > limits.max_v / _NOMINAL_V].tolist()
    harness.claim(
        "With no network check, trading takes four buses of the 11-bus feeder above 1.05 pu",
        published=f"buses {', '.join(map(str, _PUBLISHED_BUSES))}",
        ours=f"buses {', '.join(map(str, over)) or 'none'}, up to {highest_pu['trading'].max():.3f} pu",
        holds=over == _PUBLISHED_BUSES,
        criterion="the same buses",
        why_not="The feeder and the places of its homes are a reconstruction.",
        note="The feeder and its PV were laid out to fit this result, so it only sets the scene for the next claim.",
    )
    harness.claim(
        "With the network check, voltages stay within 5 % and lines within 10 kW",
        published="no violation",
        ours=f"{held['min_v'] / _NOMINAL_V:.3f} to {held['max_v'] / _NOMINAL_V:.3f} pu, lines at up to "
        f"{100 * held['max_cable_loading']:.0f} %, {held['curtailed_kwh']:.1f} kWh of PV curtailed",
        holds=held["within_limits"],
        criterion="an AC power flow of every delivered step passes",
        why_not="Inflexible demand alone breaks a limit.",
    )

    titles = ("Highest voltage at each bus (pu)", "Most loaded line (% of 10 kW)")
    figure = new_panels(2, 1, height=560, titles=titles)
    for case in _CASES:
        style, flows = (
            {"name": case, "legendgroup": case, "marker_color": CASE_COLOURS[case]},
            results[case].feeder,
        )
        figure.add_scatter(x=highest_pu.index, y=highest_pu[case], mode="markers", marker_size=10, **style)
        figure.add_scatter(
            x=flows["time"], y=100 * flows["cable_loading"], showlegend=False, row=2, col=1, **style
        )
    add_limit(figure, limits.max_v / _NOMINAL_V, row=1, col=1)
    add_limit(figure, 100 * limits.cable_loading, row=2, col=1)
    figure.update_xaxes(dtick=1, row=1, col=1)
    harness.figure("11-bus", figure, "The 11-bus feeder", "Like the paper's Figs. 26 and 27.")
    harness.table("11-bus-voltages", highest_pu.add_suffix("_max_pu").reset_index())
