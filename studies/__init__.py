"""Study files, the runner, sweeps, hosting capacity, results, reports and the command line."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from studies.capacity import HostingResults, hosting
    from studies.examples import example_path
    from studies.inputs import read_input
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
    "example_path",
    "hosting",
    "load_results",
    "load_study",
    "read_input",
    "reproduce",
    "run",
    "settle",
    "sweep",
]

_MODULES = {
    "capacity": ("HostingResults", "hosting"),
    "examples": ("example_path",),
    "inputs": ("read_input",),
    "papers": ("Reproduction", "reproduce"),
    "sweeps": ("SweepResults", "sweep"),
    "results": ("CaseResults", "Results", "load_results"),
    "runner": ("run",),
    "settling": ("SettlementResults", "settle"),
    "study": ("Study",),
    "study_file": ("load_study",),
}
__getattr__ = lazy_exports(__name__, _MODULES)
