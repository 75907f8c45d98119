"""How much does trading change the PV and EV capacity of real feeders, with and without control?

It takes ENWL feeders evenly by size from those with 15 to 55 homes, and gives each its stress day. A sample is
compared with itself with no trading, and the differences are added up over the feeders, sample by sample.
Run it with `python benchmarks/trading_and_capacity.py OUT`; it needs the public data (LVCOSIM_DATA). If it is
stopped, the same command resumes. Use a new OUT after changing the code.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np

import studies
from studies.execution import expand_feeders

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
FEWEST_HOMES, MOST_HOMES = 15, 55
STREETS: dict[str, dict[str, Any]] = {
    # Export is hardest with a high source, and charging with a low one and a night tariff.
    "pv": {
        "feeder": {"no_load_v": 248.0},
        "households": {"battery": {"share": 0.2}, "ev": {"share": 0.4, "mode": "v2h"}},
    },
    "ev": {
        "feeder": {"no_load_v": 235.0},
        "households": {"pv": {"share": 0.3}, "battery": {"share": 0.2}, "ev": {"mode": "v2h"}},
        "tariff": {"import_price": "economy-7"},
    },
}
DISPATCHES = ("iterative", "coordinated")


def homes_of(master: str) -> int:
    """Counted in the scripts, which is far quicker than reading the feeder."""
    loads = (path.read_text(errors="replace").lower() for path in Path(master).parent.glob("Loads.*"))
    return max(text.count("new load.") for text in loads)


def chosen_feeders(count: int) -> list[str]:
    homes = {master: homes_of(master) for master in expand_feeders(DATA / "enwl").values()}
    sized = sorted((each for each in homes if FEWEST_HOMES <= homes[each] <= MOST_HOMES), key=homes.get)
    return [sized[place] for place in np.unique(np.linspace(0, len(sized) - 1, count).round().astype(int))]


def assessed(technology: str, dispatch: str, feeders: list[str], given: argparse.Namespace) -> Any:
    folder = given.out / f"{technology}-{dispatch}-{len(feeders)}-{given.samples}-{given.step}"
    if (folder / "hosting.json").exists() and not (folder / "failures.csv").exists():
        return studies.HostingResults.load(folder)
    return studies.hosting(
        STREETS[technology],
        {"market.dispatch": dispatch},
        technology=technology,
        feeders=feeders,
        samples=given.samples,
        step=given.step,
        stop_at_failure=True,
        out=folder,
        workers=given.workers,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--feeders", type=int, default=20)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--step", type=int, default=5)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    feeders = chosen_feeders(given.feeders)
    print("| technology | dispatch | case | homes hosted at retail | change with trading (95 % interval) |")
    print("|---|---|---|---|---|")
    for technology in STREETS:
        for dispatch in DISPATCHES:
            results = assessed(technology, dispatch, feeders, given)
            if len(results.failures):
                raise SystemExit(results.failures.to_string())
            homes = results.summary.groupby("feeder")["feeder_homes"].first().sum()
            hosted = results.capacities.groupby("case")["homes"].sum() / given.samples
            for row in results.differences.drop_duplicates("case").itertuples():
                case = "constrained" if row.case.endswith("constrained") else "no control"
                change = f"{row.mean_homes:+.0f} ({row.mean_homes_low:+.0f} to {row.mean_homes_high:+.0f})"
                change += "" if row.distinguishable else ", not distinguishable from none"
                hosts = f"{hosted[row.against]:.0f} of {homes}"
                print(f"| {technology} | `{dispatch}` | {case} | {hosts} | {change} |", flush=True)
    print(f"\n{len(feeders)} feeders, {given.samples} samples, {given.step} homes a level.")


if __name__ == "__main__":
    main()
