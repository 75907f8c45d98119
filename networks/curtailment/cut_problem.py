"""The linearised network constraints of some steps, which every curtailment rule has to meet."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Bools, Floats, Ints, ratio
from cosim.grid_state import Limits
from cosim.signals import NO_LIMIT

MATERIAL_RELIEF = 0.1
"""A home contributes to a limit if its kW counts at least this much, against the best placed home's."""
NEGLIGIBLE_RELIEF = 1e-3


@dataclass(frozen=True, eq=False)
class CutProblem:
    """Choose `least_kw <= cut_kw <= room_kw` so that `relief @ cut_kw >= need_kw` for every constraint.

    Each constraint is a row of the tables. Steps have different numbers of them; spare rows have `NO_LIMIT`
    and need nothing.

    Parameters
    ----------
    limit, relief, contributes, need_kw, margin_kw, room_kw, least_kw, present_kw : numpy.ndarray
        The tables described at each attribute. `relief` is in kW per kW cut.

    Examples
    --------
    One step, in which a cable is 10 % over its rating. A kW cut at each of two homes takes off 5 % and 2.5 %.

    >>> import numpy as np
    >>> from cosim.grid_state import Limits
    >>> cable = Limits(("cable",), ("main",), ("a",), np.array([1.0]))
    >>> fall, room_kw = np.array([[[0.05, 0.025]]]), np.array([[4.0, 4.0]])
    >>> problem = CutProblem.linearised(cable, np.array([[0]]), np.array([[0.1]]), fall, room_kw, 0 * room_kw)
    >>> problem.relief[0], problem.need_kw[0].round(2)
    (array([[1. , 0.5]]), array([2.02]))
    """

    limit: Ints
    """[steps, rows] the number of the limit that each row stands for."""
    relief: Floats
    """[steps, rows, homes] what a kW of cut does for the limit: at most 1 in size, negative if it harms."""
    contributes: Bools
    """[steps, rows, homes] other homes that help are cut only where that removes what these cannot."""
    need_kw: Floats
    """[steps, rows] the relief that brings the limit a margin inside its bound."""
    margin_kw: Floats
    """[steps, rows] that margin."""
    room_kw: Floats
    """[steps, homes] the deepest cut."""
    least_kw: Floats
    """[steps, homes] cuts that are already decided."""
    present_kw: Floats
    """[steps, homes] the cuts at which the power flow was linearised."""

    @classmethod
    def linearised(
        cls, limits: Limits, limit: Ints, excess: Floats, fall: Floats, room_kw: Floats, present_kw: Floats
    ) -> "CutProblem":
        """From each limit's excess at `present_kw`, and its `fall` per kW more cut at each home."""
        strongest = np.abs(fall).max(axis=2)
        kw_per_unit = ratio(1.0, strongest)
        relief = fall * kw_per_unit[..., None]
        margin_kw = np.where(strongest > 0, limits.margin[limit] * kw_per_unit, 1.0)
        need_kw = excess * kw_per_unit + margin_kw + np.einsum("srh,sh->sr", relief, present_kw)
        need_kw = np.where(limit == NO_LIMIT, -np.inf, need_kw)
        contributes = relief >= MATERIAL_RELIEF
        return cls(
            limit, relief, contributes, need_kw, margin_kw, room_kw, np.zeros_like(room_kw), present_kw
        )

    def __getitem__(self, steps: Ints | Bools) -> "CutProblem":
        return CutProblem(*(table[steps] for table in vars(self).values()))

    def shortfall_kw(self, cut_kw: Floats) -> Floats:
        """[steps, rows] the relief still needed after these cuts."""
        return self.need_kw - np.einsum("srh,sh->sr", self.relief, cut_kw)

    def conceding(self, rows: Bools) -> "CutProblem":
        """Give up on these constraints: their contributors are cut to the full, and nobody else is cut for them."""
        is_cut = (self.contributes & rows[..., None]).any(axis=1)
        return replace(
            self,
            need_kw=np.where(rows, -np.inf, self.need_kw),
            least_kw=np.where(is_cut, self.room_kw, self.least_kw),
        )

    def hopeless_rows(self) -> Bools:
        """[steps, rows] the limits that stay broken even if every home that helps is cut to the full."""
        most_kw = np.einsum("srh,sh->sr", np.maximum(self.relief, 0), self.room_kw)
        return most_kw < self.need_kw - self.margin_kw

    def without_hopeless(self) -> "CutProblem":
        """The problem once its `hopeless_rows` are conceded."""
        is_hopeless = self.hopeless_rows()
        return self.conceding(is_hopeless) if is_hopeless.any() else self

    def limit_behind(self, cut_kw: Floats) -> Ints:
        """[steps, homes] of the limits that bind after these cuts, the one that each cut helps most."""
        binds = self.shortfall_kw(cut_kw) > -self.margin_kw
        claim = np.where(self.relief > 0, self.relief + self.contributes + 2 * binds[..., None], -1)
        claim[self.limit == NO_LIMIT] = -2
        limit = self.limit[np.arange(len(claim))[:, None], claim.argmax(axis=1)]
        return np.where(cut_kw > 0, limit, NO_LIMIT)


CutRule = Callable[[CutProblem], Floats]
"""Who is cut, and by how many kW: [steps, homes]."""


def as_rows(step: Ints, steps: int, values: np.ndarray, spare: float) -> np.ndarray:
    """Lay out values listed in order of `step` as [steps, rows, ...], with `spare` where a step has fewer."""
    row = np.arange(len(step)) - np.searchsorted(step, step)
    table = np.full((steps, row.max(initial=0) + 1, *values.shape[1:]), spare, dtype=values.dtype)
    table[step, row] = values
    return table
