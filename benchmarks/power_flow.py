"""Processor time per three-phase step: distflow against OpenDSS and power-grid-model.

Each solves the IEEE European LV feeder's published day, 1,440 one-minute steps, on one thread. Run it with
`python benchmarks/power_flow.py`; it needs the public data (LVCOSIM_DATA).
"""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import opendssdirect
import pandas as pd
import power_grid_model as pgm
from threadpoolctl import threadpool_limits

from cosim import Schedule
from cosim.arrays import Floats
from networks.feeder import Feeder
from networks.grid import FeederGrid
from networks.loading import load_feeder
from networks.model.supply import read_supply

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
IEEE = DATA / "ieee-european-lv" / "opendss"
KVAR_PER_KW = np.tan(np.arccos(0.95))
TARGET_RATIO = 20


def least_seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def opendss(steps: int) -> tuple[float, Floats]:
    """OpenDSS at its fastest: its own load shapes in one call, with nothing read out until the end."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    dss.Text.Command(f'redirect "{IEEE.resolve() / "Master.dss"}"')
    dss.Text.Command("batchedit load..* vminpu=0.5 vmaxpu=2")
    dss.Text.Command("batchedit monitor..* enabled=no")
    dss.Text.Command("batchedit energymeter..* enabled=no")

    def day() -> None:
        dss.Text.Command(f"set mode=yearly number={steps} stepsize=1m hour=0 sec=0")
        dss.Solution.Solve()

    seconds = least_seconds(day, 3)
    return seconds, np.array([dss.CktElement.VoltagesMagAng()[0] for _ in dss.Loads])


def power_grid_model(feeder: Feeder, net_kw: Floats) -> tuple[float, Floats]:
    """Its faster iterative method, as one batch, with the supply as a Thévenin source and only voltages out."""
    net, supply = feeder.net, read_supply(feeder.net)
    cables = net.line[~net.line.is_source_impedance]
    nodes = np.unique([*cables.from_bus, *cables.to_bus])
    rated_v = 1000 * net.bus.vn_kv[supply.bus]
    ids = iter(range(nodes.max() + 1, 10**9))

    def table(kind: str, count: int, **columns: object) -> np.ndarray:
        rows = pgm.initialize_array("input", kind, count)
        for column, values in {"id": [next(ids) for _ in range(count)], **columns}.items():
            rows[column] = values
        return rows

    def ohms(part: str) -> Floats:
        return cables[f"{part}_ohm_per_km"] * cables.length_km

    buses = [customer.bus for customer in feeder.customers]
    phases = ["abc".index(customer.phase) for customer in feeder.customers]
    loads = table("asym_load", len(buses), node=buses, status=1, type=0, p_specified=0, q_specified=0)
    ends = {"from_node": cables.from_bus, "to_node": cables.to_bus, "from_status": 1, "to_status": 1}
    series = {"r1": ohms("r"), "x1": ohms("x"), "r0": ohms("r0"), "x0": ohms("x0")}
    source = {
        "u_ref": abs(supply.no_load_v) * np.sqrt(3) / rated_v,
        "sk": rated_v**2 / abs(supply.positive_ohm),
        "rx_ratio": supply.positive_ohm.real / supply.positive_ohm.imag,
        "z01_ratio": abs(supply.zero_ohm / supply.positive_ohm),
    }
    model = pgm.PowerGridModel(
        {
            "node": table("node", len(nodes), id=nodes, u_rated=rated_v),
            "line": table("line", len(cables), **ends, **series, c1=0, tan1=0, c0=0, tan0=0),
            "source": table("source", 1, node=supply.bus, status=1, **source),
            "asym_load": loads,
        },
        system_frequency=50,
    )
    update = pgm.initialize_array("update", "asym_load", net_kw.shape)
    update["id"] = loads["id"]
    update["p_specified"] = 1000 * net_kw[..., None] * np.eye(3)[phases]
    update["q_specified"] = update["p_specified"] * KVAR_PER_KW

    def solve(method: str, steps: slice = slice(None)) -> Floats:
        return model.calculate_power_flow(
            symmetric=False,
            calculation_method=method,
            update_data={"asym_load": update[steps]},
            output_component_types={"node": ["u"]},
        )["node"]["u"]

    method = min(
        ("iterative_current", "newton_raphson"),
        key=lambda name: least_seconds(lambda: solve(name, slice(50)), 2),
    )
    last_v = solve(method, slice(-1, None))[0, np.searchsorted(nodes, buses), phases]
    return least_seconds(lambda: solve(method), 2), last_v


def against_published(grid: FeederGrid, schedule: Schedule) -> None:
    """The working group publishes the voltage of three homes in every minute."""
    sheets = pd.read_excel(IEEE.parent / "solution" / "Voltages_and_Currents_Load_#1_#32_#53_24hr.xlsx", None)
    homes = np.array([1, 32, 53])
    published_v = np.column_stack([sheets[f"Load #{number}"].iloc[:, 2] for number in homes])
    for engine, steps in (("distflow", slice(None)), ("pandapower", slice(25, None, 60))):
        gap_v = np.abs(
            grid.with_engine(engine).check(schedule[steps]).voltage_v[:, homes - 1] - published_v[steps]
        )
        print(f"{engine} is within {gap_v.max():.4f} V of the published solution over {len(gap_v)} steps")


def largest_network() -> None:
    start = time.process_time()
    feeder = load_feeder(next((DATA / "enwl-whole" / "network_17").glob("[Mm]aster*.dss")))
    loaded = time.process_time()
    grid = FeederGrid(feeder)
    built = time.process_time()
    day = Schedule.of_net_power(np.random.default_rng(0).uniform(-1, 1.5, (48, len(feeder.customers))))
    print(
        f"{len(feeder.customers)} homes, {len(feeder.net.bus):,} buses, {len(grid.limits):,} limits: read in "
        f"{loaded - start:.1f} s, factorised in {built - loaded:.1f} s, "
        f"48 steps in {least_seconds(lambda: grid.check(day), 3):.2f} s"
    )


def main() -> None:
    shapes = IEEE / "Daily_1min_100profiles"
    net_kw = np.column_stack([np.loadtxt(shapes / f"load_profile_{number}.txt") for number in range(1, 56)])
    schedule, steps = Schedule.of_net_power(net_kw, net_kw * KVAR_PER_KW), len(net_kw)
    feeder = load_feeder("ieee-european-lv")
    grid = FeederGrid(feeder)
    # Several days in each timing, because the processor clock on Windows ticks only every 16 ms.
    seconds = least_seconds(lambda: [grid.check(schedule).solved for _ in range(10)], 3) / 10
    last_v = grid.check(schedule).voltage_v[-1]
    peers = {"OpenDSS": opendss(steps), "power-grid-model": power_grid_model(feeder, net_kw)}

    print(f"{'distflow':18}{1000 * seconds / steps:8.4f} ms a step, with every voltage, loading and loss")
    for name, (peer_seconds, peer_v) in peers.items():
        print(
            f"{name:18}{1000 * peer_seconds / steps:8.4f} ms a step, {peer_seconds / seconds:.0f} times as long; "
            f"its last step differs by {np.abs(peer_v - last_v).max():.4f} V"
        )
    ratio = min(peer_seconds for peer_seconds, _ in peers.values()) / seconds
    print(f"distflow is {ratio:.0f} times as fast as the faster peer (target {TARGET_RATIO})")
    one_step = schedule[565:566]
    alone_ms = least_seconds(lambda: [grid.check(one_step) for _ in range(1000)], 3)
    print(f"One step alone takes {alone_ms:.2f} ms")
    against_published(grid, schedule)
    largest_network()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
