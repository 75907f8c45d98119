"""What the network sees of the homes: power at their meters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from cosim.arrays import Bools, Floats, Ints
from cosim.grid_state import GridState

NEGLIGIBLE_KW = 1e-6


def periods_of(steps: Ints, periods: int) -> Ints:
    """The rows that these steps have in a table with a row for each period."""
    return (steps[:, None] * periods + np.arange(periods)).ravel()


def by_step(table: np.ndarray, periods: int) -> np.ndarray:
    """[steps, periods, ...] from a table with a row for each period."""
    return table.reshape(len(table) // periods, periods, *table.shape[1:])


def step_means(table: Floats, periods: int) -> Floats:
    """[steps, ...] from a table with a row for each period."""
    # NumPy's own mean is slow over a short middle axis.
    return reduce(np.add, (table[at::periods] for at in range(periods))) / periods


@dataclass(frozen=True, eq=False)
class Schedule:
    """Mean power at each meter, shaped [steps, homes], positive when drawn from the grid.

    Examples
    --------
    >>> schedule = Schedule.of_net_power(np.array([[-3.0, 0.5]]))
    >>> schedule.curtailed_to(np.array([[-1.0, 0.5]])).pv_kw.tolist()
    [[1.0, 0.0]]
    """

    net_kw: Floats
    net_kvar: Floats
    firm_kw: Floats
    """What is left after the deepest curtailment: 0 for an exporter, the inflexible part of an import.
    Curtailment only ever moves `net_kw` along the line to `firm_kw`."""
    pv_kw: Floats
    """PV output within `net_kw`, on which an inverter's volt-watt curve acts."""
    other_generation_kw: Floats
    """Generation within `net_kw` that is cut before PV is, because its energy is not lost."""
    held_back_kw: Floats
    """PV that a signal kept out of `net_kw`, and that the home would produce if there were room."""

    @classmethod
    def of_net_power(cls, net_kw: Floats, net_kvar: Floats | None = None) -> "Schedule":
        """Meter readings alone: imports are inflexible and exports are PV."""
        zero = np.zeros_like(net_kw)
        kvar = zero if net_kvar is None else net_kvar
        return cls(net_kw, kvar, np.maximum(net_kw, 0), np.maximum(-net_kw, 0), zero, zero)

    @classmethod
    def joined(cls, schedules: Sequence["Schedule"]) -> "Schedule":
        """One after another."""
        return cls(*map(np.concatenate, zip(*(each._tables() for each in schedules), strict=True)))

    def _tables(self) -> tuple[Floats, ...]:
        return (
            self.net_kw,
            self.net_kvar,
            self.firm_kw,
            self.pv_kw,
            self.other_generation_kw,
            self.held_back_kw,
        )

    def __len__(self) -> int:
        return len(self.net_kw)

    def __getitem__(self, steps: slice | Ints | Bools) -> "Schedule":
        return Schedule(*[table[steps] for table in self._tables()])

    def step_means(self, periods: int) -> "Schedule":
        """A schedule of periods as one of steps, each this many periods long."""
        if periods == 1:
            return self
        return Schedule(*[step_means(table, periods) for table in self._tables()])

    def after_inverters(self, state: GridState) -> "Schedule":
        """With what volt-watt and volt-var curves did to it in this power flow."""
        cut_kw = np.nan_to_num(state.inverter_cut_kw)
        return replace(
            self,
            net_kw=self.net_kw + cut_kw,
            net_kvar=self.net_kvar + np.nan_to_num(state.inverter_kvar),
            firm_kw=np.where(cut_kw > 0, np.maximum(self.firm_kw, self.net_kw + cut_kw), self.firm_kw),
            pv_kw=self.pv_kw - cut_kw,
        )

    def curtailed_to(self, net_kw: Floats) -> "Schedule":
        """The same homes after curtailment has moved their net power to `net_kw`."""
        export_cut_kw = np.maximum(net_kw - self.net_kw, 0)
        other_cut_kw = np.minimum(export_cut_kw, self.other_generation_kw)
        pv_cut_kw = export_cut_kw - other_cut_kw
        return replace(
            self,
            net_kw=net_kw,
            pv_kw=np.maximum(self.pv_kw - pv_cut_kw, 0),
            other_generation_kw=self.other_generation_kw - other_cut_kw,
            held_back_kw=self.held_back_kw + pv_cut_kw,
        )


@dataclass(frozen=True, eq=False)
class Reach:
    """What an operator may know before the market opens: the bounds on each home's net power.

    Examples
    --------
    >>> none_kw = np.zeros((48, 2))
    >>> reach = Reach(none_kw - 3.68, none_kw + 7.2, none_kw, none_kw, connection_order=np.array([1, 0]))
    >>> reach.lowest_kw.shape
    (48, 2)
    """

    lowest_kw: Floats
    """[steps, homes] with all generation on and nothing flexible drawing."""
    highest_kw: Floats
    """[steps, homes] with everything flexible drawing and no generation."""
    firm_kw: Floats
    """[steps, homes] import that cannot be cut: inflexible demand less PV, and never below 0."""
    net_kvar: Floats
    """[steps, homes]"""
    connection_order: Ints
    """[homes] 0 for the first home connected."""
