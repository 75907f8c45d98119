"""The usual rule: upsize what is overloaded, then the path to the worst voltage, until the feeder passes."""

from collections.abc import Sequence

import numpy as np

from studies.planning.inputs.costs import Costs
from studies.planning.judging.readings import Moment
from studies.planning.search.flows import CONDUCTORS, Flows, MomentSolver
from studies.planning.search.sensitivities import options_of, sensitivities
from studies.planning.works.menu import Works


def usual_works(
    solver: MomentSolver, moments: Sequence[Moment], base: Works, costs: Costs, within: Works | None = None
) -> Works | None:
    """The works to follow `base`, or None if the rule cannot pass. It never moves the tap or a home.

    The rule is given every advantage. An overload gets the cheapest size that carries it. On the path, one run
    at a time goes up a size, the most useful first. A site that `within` changes goes straight to that size, so
    that nothing is dug twice.
    """
    works = base
    while moments and not (flows := solver.solve(works, moments)).holds:
        sizes = _for_overloads(solver, flows, base, costs) or _for_voltage(solver, flows, base, costs)
        if not sizes:
            return None
        works = tuple(
            max(sizes[place], within[place] if within else 0) if place in sizes else now
            for place, now in enumerate(works)
        )
    return works


def _larger(solver: MomentSolver, flows: Flows, place: int, base: Works, costs: Costs) -> list[int]:
    site = solver.menu.sites[place]
    choices = range(flows.works[place] + 1, len(site.choices)) if site.sections else ()
    return [choice for choice in choices if site.cost(base[place], choice, costs) < np.inf]


def _for_overloads(solver: MomentSolver, flows: Flows, base: Works, costs: Costs) -> dict[int, int]:
    past = (
        flows.overshoot[:, len(flows.voltage_limits) :].max(axis=0).reshape(-1, len(CONDUCTORS)).max(axis=1)
    )
    needed_a = (past + 1).clip(0) * solver.menu.equipment(flows.works)[1].clip(max=1e9)
    sizes = {}
    for place, site in enumerate(solver.menu.sites):
        sections = list(site.sections)
        if (past[sections] > 0).any() and (larger := _larger(solver, flows, place, base, costs)):
            enough = [each for each in larger if (site.choices[each].rating_a >= needed_a[sections]).all()]
            sizes[place] = min(enough or larger[-1:], key=lambda each: site.cost(base[place], each, costs))
    return sizes


def _for_voltage(solver: MomentSolver, flows: Flows, base: Works, costs: Costs) -> dict[int, int]:
    moment, column = np.unravel_index(flows.overshoot.argmax(), flows.overshoot.shape)
    rise, first = (
        sensitivities(solver, flows, np.array([moment]), np.array([column]))[0],
        options_of(solver).first,
    )
    steps = []
    for place in range(len(first)):
        helpful = (
            each for each in _larger(solver, flows, place, base, costs) if rise[first[place] + each] < -1e-5
        )
        if (choice := next(helpful, None)) is not None:
            steps.append((rise[first[place] + choice], place, choice))
    return {place: choice for _, place, choice in sorted(steps)[:1]}
