"""A paper's claims as tests of its cases, and the experiments that look for the cause when one fails.

There is no place for a guess at a cause. An experiment changes an input and puts the claim to the same test.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

Kind = Literal["substantive", "repeat", "by-construction"]
"""A claim that could have failed; another claim's finding again; or what the model or its inputs were built to give."""
CasesT = TypeVar("CasesT")


class Finding(NamedTuple):
    """Our result as short text with its units, and whether it meets the criterion."""

    ours: str
    holds: Any


@dataclass(frozen=True, eq=False)
class Experiment:
    change: str
    """Completes "With ...", such as "3 kW chargers"."""
    settings: Mapping[str, Any] | Callable[[Any], Mapping[str, Any]] = field(default_factory=dict)
    """Study values by dotted key, or a function that gives them from the unchanged cases."""


@dataclass(frozen=True, eq=False)
class Claim(Generic[CasesT]):
    text: str
    published: str
    criterion: str
    test: Callable[[CasesT], Finding]
    kind: Kind
    experiments: Sequence[Experiment]
    note: str
    in_quick: bool


@dataclass(frozen=True)
class Verdict:
    """One row of comparison.csv."""

    claim: str
    published: str
    ours: str
    holds: bool
    explanation: str
    criterion: str
    kind: Kind
    explained: bool
    """Whether the claim fails as the cases stand, and holds in one of its experiments."""


class Claims(Generic[CasesT]):
    """Collects claims in order, as a decorator of their tests."""

    def __init__(self) -> None:
        self._claims: list[Claim[CasesT]] = []

    def __iter__(self) -> Iterator[Claim[CasesT]]:
        return iter(self._claims)

    def __call__(
        self,
        text: str,
        *,
        published: str,
        criterion: str,
        kind: Kind = "substantive",
        experiments: Sequence[Experiment] = (),
        note: str = "",
        in_quick: bool = True,
    ) -> Callable[[Callable[[CasesT], Finding]], Callable[[CasesT], Finding]]:
        """`note` is for a fact about the paper or the test, and never for a cause of a difference."""

        def add(test: Callable[[CasesT], Finding]) -> Callable[[CasesT], Finding]:
            self._claims.append(Claim(text, published, criterion, test, kind, experiments, note, in_quick))
            return test

        return add


def judge(claim: Claim[CasesT], cases: CasesT, under: Callable[[Experiment], CasesT] | None) -> Verdict:
    """Test a claim and, if it fails, test it again in each of its experiments. With no `under`, none is run."""
    found, is_explained, sentences = claim.test(cases), False, []
    if not found.holds:
        for experiment in claim.experiments if under else ():
            assert under is not None
            again = claim.test(under(experiment))
            is_explained |= bool(again.holds)
            outcome = "holds" if again.holds else "still fails"
            sentences.append(f"With {experiment.change}, it {outcome}: {again.ours}.")
        if claim.experiments and under is None:
            sentences.append("Only the full form runs the experiments on this difference.")
        elif not is_explained:
            sentences.insert(0, "Unexplained.")
    explanation = " ".join([*sentences, claim.note]).strip()
    return Verdict(
        claim.text,
        claim.published,
        found.ours,
        bool(found.holds),
        explanation,
        claim.criterion,
        claim.kind,
        is_explained,
    )
