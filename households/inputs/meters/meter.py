"""One meter's readings, as understood."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.io.series import Intervals
from cosim.io.timed.zones import Zone

Channel = Literal["demand", "pv", "export"]

TYPICAL_DAY_S = 946_857_600
"""Where a profile with no date is put: Monday 3 January 2000, 00:00 UTC."""

_NO_READINGS = Intervals(np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Meter:
    name: str
    channel: Channel
    kw: Intervals = _NO_READINGS
    """Periods without a break, NaN in the gaps."""
    zone: Zone | None = None
    is_typical_day: bool = False
    home_zone: str | None = None
    """Where the home is, if the file's clock does not tell."""
    keys_found: frozenset[str] = frozenset()
    """The keys of `roles` that name a series in its file."""
