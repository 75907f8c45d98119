"""What a hosting study asks, beyond the study file."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf
from numbers import Integral, Real
from typing import Any

from cosim.errors import InputError, suggest
from studies.simulation.cases import CASES

TECHNOLOGIES = {"pv": "PV", "ev": "an EV", "heat-pump": "a heat pump"}
DEFAULT_SAMPLES, MAX_SAMPLES = 100, 100_000


@dataclass(frozen=True)
class Question:
    """See `studies.hosting` for the fields."""

    technology: str
    cases: tuple[str, ...] = CASES
    tolerance: float = 0.05
    step: int | None = None
    size_spread: float = 0.0
    keep_existing: bool = False
    stop_at_failure: bool = False
    most_levels: int = 60
    """How many levels to add at most, where `step` is None."""
    confidence: float = 0.95
    """The share of samples in which each home's headroom must hold."""

    def __post_init__(self) -> None:
        check_name(self.technology, tuple(TECHNOLOGIES), "technology", "technology")
        for case in self.cases:
            check_name(case, CASES, "case", "cases")
        if not self.cases:
            raise InputError("no case is given.", place="cases", fix=f"name some of {', '.join(CASES)}")
        check_range(self.tolerance, 0, 1, "tolerance", "a share from 0 to 1, such as 0.05 for 5 %")
        check_range(self.size_spread, 0, 1, "size_spread", "a share from 0 to 1, such as 0.3")
        check_confidence(self.confidence)
        if self.step is not None:
            check_count(self.step, 1, inf, "step", "a number of homes, 1 or more")

    @property
    def device(self) -> str:
        """The technology's name in the study file."""
        return self.technology.replace("-", "_")

    @property
    def thing(self) -> str:
        """What a home is said to have."""
        return TECHNOLOGIES[self.technology]

    def levels(self, existing: int, homes: int) -> list[int]:
        """How many homes have the technology at each level, from those that already do to all."""
        step = self.step or ceil(homes / self.most_levels)
        return sorted({existing, *(level for level in range(0, homes, step) if level > existing), homes})


def check_samples(samples: Any) -> None:
    check_count(samples, 1, MAX_SAMPLES, "samples", f"a whole number from 1 to {MAX_SAMPLES:,}")


def check_confidence(confidence: Any) -> None:
    check_range(confidence, 0.5, 1, "confidence", "a share from 0.5 to 1, such as 0.95")


def check_range(value: Any, lowest: float, highest: float, argument: str, wanted: str) -> None:
    if not isinstance(value, Real):
        raise InputError(f"{value!r} is not a number.", place=argument, fix=f"give {wanted}")
    if not lowest <= float(value) <= highest:
        raise InputError(f"{value:g} is out of range.", place=argument, fix=f"give {wanted}")


def check_count(value: Any, lowest: float, highest: float, argument: str, wanted: str) -> None:
    check_range(value, lowest, highest, argument, wanted)
    if not isinstance(value, Integral):
        raise InputError(f"{value!r} is not a whole number.", place=argument, fix=f"give {wanted}")


def check_name(name: Any, known: Sequence[str], kind: str, argument: str) -> None:
    if name not in known:
        raise InputError(f"there is no {kind} {name!r}.", place=argument, fix=suggest(str(name), known))
