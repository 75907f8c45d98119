"""What the network sees of the homes: power at their meters."""

from dataclasses import dataclass, fields, replace

import numpy as np

from cosim.arrays import Bools, Floats, Ints

NEGLIGIBLE_KW = 1e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Mean power at each meter, shaped [steps, homes], positive when drawn from the grid."""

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

    def __len__(self) -> int:
        return len(self.net_kw)

    def __getitem__(self, steps: slice | Ints | Bools) -> "Schedule":
        return Schedule(*(getattr(self, field.name)[steps] for field in fields(self)))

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
    """What an operator may know before the market opens: the bounds on each home's net power."""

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
