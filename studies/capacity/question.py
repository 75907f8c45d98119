"""What a hosting study asks, beyond the study file."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from cosim.errors import InputError, suggest
from studies.simulation.cases import CASES

TECHNOLOGIES = {"pv": "PV", "ev": "an EV", "heat-pump": "a heat pump"}
MAX_SAMPLES = 100_000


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

    def __post_init__(self) -> None:
        _check_names([self.technology], tuple(TECHNOLOGIES), "technology")
        _check_names(self.cases, CASES, "case")
        if not self.cases:
            raise InputError("no case is given.", place="--case", fix=f"name some of {', '.join(CASES)}")
        check_range(self.tolerance, 0, 1, "--tolerance", "a share from 0 to 1, such as 0.05 for 5 %")
        check_range(self.size_spread, 0, 1, "--size-spread", "a share from 0 to 1, such as 0.3")
        if self.step is not None:
            check_range(self.step, 1, float("inf"), "--step", "a number of homes, 1 or more")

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


def check_range(value: float, lowest: float, highest: float, option: str, wanted: str) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{value:g} is out of range.", place=option, fix=f"give {wanted}")


def _check_names(names: Sequence[str], known: Sequence[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} '{name}'.", place=f"--{kind}", fix=suggest(name, known))
