"""The 11-bus feeder with and without its limits (IV-C-3)."""

import pandas as pd

from studies.papers.claims import Claims, Finding
from studies.papers.harness import Cases, Harness, once
from studies.report.theme import CASE_COLOURS, add_limit, new_panels
from studies.runs.results import Results

_NOMINAL_V = 230.0
_CASES = ("trading", "trading-constrained")
_PUBLISHED_BUSES = [2, 4, 5, 10]


class ElevenBus(Cases):
    @once
    def results(self) -> Results:
        return self.run(self.study("11-bus", {}), "11-bus", constrained=True)

    def highest_pu(self) -> pd.DataFrame:
        """By bus and case."""
        results = self.results()
        highest_v = pd.DataFrame(
            {
                case: results[case].schedules.groupby("household", observed=True)["voltage_v"].max()
                for case in _CASES
            }
        )
        bus_of = results.households.set_index("household")["bus"].astype(int)
        return (highest_v / _NOMINAL_V).set_axis(bus_of[highest_v.index]).sort_index()


claim = Claims[ElevenBus]()


@claim(
    "With no network check, trading takes four buses of the 11-bus feeder above 1.05 pu",
    published=f"buses {', '.join(map(str, _PUBLISHED_BUSES))}",
    criterion="the same buses",
    kind="by-construction",
    note="The feeder and its PV are a reconstruction, laid out to fit this result.",
)
def _over_voltage(feeder: ElevenBus) -> Finding:
    highest_pu = feeder.highest_pu()["trading"]
    over = highest_pu.index[highest_pu > feeder.results().study.limits.max_v / _NOMINAL_V].tolist()
    ours = f"buses {', '.join(map(str, over)) or 'none'}, up to {highest_pu.max():.3f} pu"
    return Finding(ours, over == _PUBLISHED_BUSES)


@claim(
    "With the network check, voltages stay within 5 % and lines within 10 kW",
    published="no violation",
    criterion="an AC power flow of every delivered step passes",
    kind="by-construction",
    note="The operator curtails until they do.",
)
def _within_limits(feeder: ElevenBus) -> Finding:
    held = feeder.results()["trading-constrained"].summary
    return Finding(
        f"{held['min_v'] / _NOMINAL_V:.3f} to {held['max_v'] / _NOMINAL_V:.3f} pu, lines at up to "
        f"{100 * held['max_cable_loading']:.0f} %, {held['curtailed_kwh']:.1f} kWh of PV curtailed",
        held["within_limits"],
    )


def show(harness: Harness, feeder: ElevenBus) -> None:
    results, highest_pu = feeder.results(), feeder.highest_pu()
    limits = results.study.limits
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
