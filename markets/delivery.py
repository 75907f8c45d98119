"""Delivery that keeps count of what the last defence took."""

import numpy as np

from cosim.arrays import Floats
from cosim.schedule import Schedule
from households.delivery import StreetDelivery


class MeteredDelivery(StreetDelivery):
    cut_kwh = 0.0
    """Import and export that homes wanted as each step came, and were refused."""
    _proposed_kw: Floats

    def propose(self) -> Schedule | None:
        if (proposed := super().propose()) is not None:
            self._proposed_kw = proposed.net_kw
        return proposed

    def accept(self, net_kw: Floats) -> None:
        self.cut_kwh += float(np.abs(net_kw - self._proposed_kw).sum()) * self.street.step_hours
        super().accept(net_kw)
