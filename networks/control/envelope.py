"""Control `envelope`."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from cosim.grid_state import GridState
from cosim.notices import Notice
from cosim.protocols import Grid, SignalKind
from cosim.schedule import Reach, Schedule
from cosim.signals import Signal
from networks.control.pro_rata import ProRata
from networks.curtailment.robust_envelope import robust_envelope, widest_box


class Envelope(ProRata):
    """Each home is given a range of net power for each step, before the market opens.

    A computed envelope is narrowed until a search finds no combination of net powers from `min_kw` to `max_kw`
    that breaks a limit, at the homes' forecast reactive power. Where that fails, the signal carries a caution.
    Whatever an envelope cannot prevent is curtailed pro rata on delivery.
    """

    name: ClassVar[str] = "envelope"
    signals: ClassVar[SignalKind] = "envelopes"

    rule: Literal["equal", "proportional", "largest-total", "fixed"] = "equal"
    """How room is shared: the same kW each, by each home's size, for the most kW in all, or a fixed limit."""
    export_limit_kw: float = Field(default=3.68, ge=0)
    """The export limit of every home under the rule `fixed`, as a G100 export limiter would hold it."""

    def open_day(self, grid: Grid, reach: Reach) -> Signal:
        if self.rule == "fixed":
            min_kw = np.full(reach.firm_kw.shape, -self.export_limit_kw)
            unchecked = Notice(
                "fixed-export-limit",
                "assumption",
                "The export limit of {limit_kw:g} kW is fixed, and is not shown to be safe for all that homes "
                "might do within it. Only the power delivered was judged.",
                limit_kw=self.export_limit_kw,
            )
            fixed = replace(Signal.silent(reach), min_kw=min_kw, max_kw=widest_box(reach).max_kw)
            return replace(fixed, is_envelope=True, notices=(unchecked,))
        return robust_envelope(grid, reach, self.rule)

    def respond(self, grid: Grid, schedule: Schedule, state: GridState, signal: Signal) -> Signal | None:
        """Envelopes are issued once."""
        return None
