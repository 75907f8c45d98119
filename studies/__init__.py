"""Study files, the runner, sweeps, hosting capacity, results, reports and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.examples import example_path
    from studies.inputs import read_input
    from studies.results import CaseResults, Results, load_results
    from studies.runner import run
    from studies.settling import SettlementResults, settle
    from studies.study import Study
    from studies.study_file import load_study

__all__ = [
    "CaseResults",
    "Results",
    "SettlementResults",
    "Study",
    "example_path",
    "load_results",
    "load_study",
    "read_input",
    "run",
    "settle",
]

_MODULES = {
    "examples": ("example_path",),
    "inputs": ("read_input",),
    "results": ("CaseResults", "Results", "load_results"),
    "runner": ("run",),
    "settling": ("SettlementResults", "settle"),
    "study": ("Study",),
    "study_file": ("load_study",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy or pandas."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"studies.{module}"), name)
    raise AttributeError(f"module 'studies' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
