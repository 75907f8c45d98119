"""Volt-watt and volt-var curves: how PV inverters answer the voltage at their own terminals."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import ValidationInfo, field_validator

from cosim.arrays import Complexes, Floats
from cosim.settings import Settings

Points = tuple[tuple[float, float], ...]

STANDARD_VOLT_WATT: Points = ((253.0, 1.0), (260.0, 0.2))
STANDARD_VOLT_VAR: Points = ((207.0, 0.44), (220.0, 0.0), (240.0, 0.0), (258.0, -0.6))
"""Both curves are modelled on Australian practice for 230 V networks."""

_STEEPEST_SHARE_PER_V = 1.0


class InverterSettings(Settings):
    """Curves that every PV inverter follows. They are straight between points and flat beyond the ends."""

    volt_watt: bool | Points = False
    """Cap on PV output: `true` for 100 % at 253 V falling to 20 % at 260 V, or [volts, share of rating] points."""
    volt_var: bool | Points = False
    """Reactive power supplied (negative absorbs): `true` for 44 % at 207 V, none from 220 to 240 V and -60 % at
    258 V, or [volts, share of rating] points."""

    @field_validator("volt_watt", "volt_var")
    @classmethod
    def _is_a_falling_curve(cls, curve: bool | Points, info: ValidationInfo) -> bool | Points:
        if isinstance(curve, bool):
            return curve
        lowest_share = 0 if info.field_name == "volt_watt" else -1
        if len(curve) < 2:
            raise ValueError("a curve needs at least two [volts, share of rating] points")
        if any(not 50 <= volts <= 1000 for volts, _ in curve):
            raise ValueError("give each point's voltage in volts, such as 253, not per unit")
        if any(not lowest_share <= share <= 1 for _, share in curve):
            raise ValueError(f"each point's share of the rating must be from {lowest_share} to 1")
        for (volts, share), (next_volts, next_share) in pairwise(curve):
            if next_volts <= volts or next_share > share:
                raise ValueError("from point to point, the volts must rise and the share must not")
            if share - next_share > _STEEPEST_SHARE_PER_V * (next_volts - volts):
                raise ValueError("a curve must take at least 1 V to fall by the whole rating")
        return curve


@dataclass(frozen=True, eq=False)
class Inverters:
    """The curves and ratings of a feeder's inverters. Arrays are [steps, homes]."""

    rating_kw: Floats
    volt_watt: Floats | None
    """[2, points] volts and shares."""
    volt_var: Floats | None

    @classmethod
    def from_settings(cls, settings: InverterSettings, rating_kw: Floats) -> "Inverters":
        def points(curve: bool | Points, standard: Points) -> Floats | None:
            return None if curve is False else np.array(standard if curve is True else curve).T.copy()

        return cls(
            rating_kw,
            points(settings.volt_watt, STANDARD_VOLT_WATT),
            points(settings.volt_var, STANDARD_VOLT_VAR),
        )

    def response_kva(self, voltage_v: Floats, pv_kw: Floats, is_awake: Floats) -> Complexes:
        """What the curves add to the power drawn: PV cut as the real part, kvar absorbed as the imaginary."""
        response = np.zeros(voltage_v.shape, complex)
        if self.volt_watt is not None:
            cap_kw = np.interp(voltage_v, self.volt_watt[0], self.volt_watt[1]) * self.rating_kw
            response.real = np.maximum(pv_kw - cap_kw, 0) * is_awake
        if self.volt_var is not None:
            supplied_kvar = np.interp(voltage_v, self.volt_var[0], self.volt_var[1]) * self.rating_kw
            response.imag -= supplied_kvar * is_awake
        return response

    def steepest_kva_per_v(self) -> Complexes:
        """[homes] the most that `response_kva` can rise per volt."""

        def steepest(curve: Floats | None) -> float:
            return 0.0 if curve is None else float(np.max(-np.diff(curve[1]) / np.diff(curve[0])))

        return self.rating_kw * complex(steepest(self.volt_watt), steepest(self.volt_var))
