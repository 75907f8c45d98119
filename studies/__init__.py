"""Study files, the runner, sweeps, hosting capacity, results, reports and the command line."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from studies.capacity import HostingResults, hosting
    from studies.examples import example_path
    from studies.inputs import read_input
    from studies.measures.annual import annual_savings, annual_totals
    from studies.measures.compensation import compensation_savings, lowest_compensating_price
    from studies.measures.sharing import sharing_metrics
    from studies.papers import Reproduction, reproduce
    from studies.results import CaseResults, Results, load_results
    from studies.runner import run
    from studies.settling import SettlementResults, settle
    from studies.study import Study
    from studies.study_file import load_study
    from studies.sweeps import SweepResults, sweep

__all__ = [
    "CaseResults",
    "HostingResults",
    "Reproduction",
    "Results",
    "SettlementResults",
    "Study",
    "SweepResults",
    "annual_savings",
    "annual_totals",
    "compensation_savings",
    "example_path",
    "hosting",
    "load_results",
    "load_study",
    "lowest_compensating_price",
    "read_input",
    "reproduce",
    "run",
    "settle",
    "sharing_metrics",
    "sweep",
]

_MODULES = {
    "capacity": ("HostingResults", "hosting"),
    "examples": ("example_path",),
    "inputs": ("read_input",),
    "measures.annual": ("annual_savings", "annual_totals"),
    "measures.compensation": ("compensation_savings", "lowest_compensating_price"),
    "measures.sharing": ("sharing_metrics",),
    "papers": ("Reproduction", "reproduce"),
    "sweeps": ("SweepResults", "sweep"),
    "results": ("CaseResults", "Results", "load_results"),
    "runner": ("run",),
    "settling": ("SettlementResults", "settle"),
    "study": ("Study",),
    "study_file": ("load_study",),
}
__getattr__ = lazy_exports(__name__, _MODULES)
