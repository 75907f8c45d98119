"""The study file's `[indices]` table."""

from math import isclose

import numpy as np
from pydantic import NonNegativeFloat, field_validator

from cosim.settings import Settings

Weights = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]


class IndexSettings(Settings):
    yardstick: bool = True
    """Also run the centralised optimum, with and without limits. Value tapping and the gap to it need this."""
    economic_weights: Weights = (1 / 3, 1 / 3, 1 / 3)
    """Of value tapping, participation and equality."""
    technical_weights: Weights = (1 / 3, 1 / 3, 1 / 3)
    """Of energy balance, power flatness and self-sufficiency."""
    overall_weights: tuple[NonNegativeFloat, NonNegativeFloat] = (0.5, 0.5)
    """Of the economic and the technical index."""

    @field_validator("economic_weights", "technical_weights", "overall_weights")
    @classmethod
    def _add_up(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if not isclose(sum(weights), 1, abs_tol=0.011):
            raise ValueError("the weights should add up to 1")
        return weights

    def weighted(self, six: dict[str, float]) -> dict[str, float]:
        """Zhou 2018, eqs. 29 to 31."""
        economic = np.dot(
            self.economic_weights, [six[key] for key in ("value_tapping", "participation", "equality")]
        )
        technical = np.dot(
            self.technical_weights,
            [six[key] for key in ("energy_balance", "power_flatness", "self_sufficiency")],
        )
        overall = np.dot(self.overall_weights, [economic, technical])
        return {"economic": float(economic), "technical": float(technical), "overall": float(overall)}
