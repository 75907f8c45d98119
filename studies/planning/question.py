"""What a plan is asked, beyond the study file."""

from dataclasses import dataclass

from cosim.errors import InputError
from studies.capacity.question import check_confidence, check_name, check_range, check_samples
from studies.planning.inputs.catalogue import Catalogue
from studies.planning.inputs.costs import Costs
from studies.planning.judging.futures import Season
from studies.simulation.cases import CASES

DEFAULT_SAMPLES = 20


@dataclass(frozen=True)
class Question:
    """See `studies.plan` for the fields."""

    costs: Costs
    catalogue: Catalogue
    cases: tuple[str, ...] = CASES
    samples: int = DEFAULT_SAMPLES
    confidence: float = 0.95
    tolerance: float = 0.05
    stress_days: tuple[Season, ...] = ()
    typical_days: tuple[Season, ...] = ()

    def __post_init__(self) -> None:
        for case in self.cases:
            check_name(case, CASES, "case", "cases")
        if not self.cases:
            raise InputError("no case is given.", place="cases", fix=f"name some of {', '.join(CASES)}")
        check_samples(self.samples)
        check_confidence(self.confidence)
        check_range(self.tolerance, 0, 1, "tolerance", "a share from 0 to 1, such as 0.05 for 5 %")

    @property
    def failures_allowed(self) -> int:
        """Among the fresh samples of any one year."""
        return int((1 - self.confidence) * self.samples + 1e-9)
