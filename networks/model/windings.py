"""A transformer as an admittance matrix between conductors.

One whose `windings` cell is empty is pandapower's T model of a three-phase Dyn transformer. Any other is a
bank of single-phase limbs, each with a primary coil and one or two secondary coils, as in OpenDSS.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from cosim.arrays import Complexes
from networks.model.conductors import LETTERS, in_phases

ANTIFLOAT_SHARE = 1e-6
"""Of a coil's rating, drawn to earth, so that a winding with no earth still has a defined voltage."""


@dataclass(frozen=True)
class Windings:
    """How a transformer is wound. Its size, impedance and tap stay in its row of `net.trafo`."""

    coils: tuple[tuple[str, ...], ...]
    """[windings, limbs] the two conductors at the ends of each coil, such as "an". The primary is first."""
    coil_share: tuple[float, ...]
    """[windings] a coil's rated voltage over `vn_hv_kv` or `vn_lv_kv`."""
    third_percent: tuple[float, ...] = ()
    """With three windings: R and X from the first to the third, then from the second to the third, each as a
    share of `vk_percent`."""
    magnetised: int = 1
    """The winding that the magnetising branch is across."""

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Raises ValueError, KeyError or TypeError for anything that `as_text` did not write."""
        given = json.loads(text)
        coils = tuple(tuple(map(str, winding)) for winding in given["coils"])
        share, third = (tuple(map(float, given[key])) for key in ("coil_share", "third_percent"))
        if not (
            (len(coils), len(share), len(third)) in ((2, 2, 0), (3, 3, 4))
            and all(len(winding) == len(coils[0]) > 0 for winding in coils)
            and all(len(coil) == 2 and set(coil) <= set(LETTERS) for each in coils for coil in each)
            and all(0 < each <= 1 for each in share)
            and given["magnetised"] in range(len(coils))
        ):
            raise ValueError("the windings do not match")
        return cls(coils, share, third, int(given["magnetised"]))


@dataclass(frozen=True, eq=False)
class Ports:
    """A transformer's ends, each a bus and a conductor, and the currents into them per volt."""

    ends: list[tuple[int, str]]
    siemens: Complexes
    secondaries: list[tuple[int, int | None]]
    """For each secondary coil, its phase end and its other end, which is None for earth."""
    rating_a: float


def leakage_percent(vk_percent: float, vkr_percent: float) -> complex:
    return complex(vkr_percent, np.sqrt(vk_percent**2 - vkr_percent**2))


def windings_of(trafo: Any) -> Windings | None:
    return Windings.from_text(trafo.windings) if isinstance(trafo.windings, str) else None


def tapped_kv(trafo: Any) -> tuple[float, float]:
    """The rated voltages of the primary and the secondary, with the tap as it is set."""
    kv = {"hv": trafo.vn_hv_kv, "lv": trafo.vn_lv_kv}
    if pd.notna(trafo.tap_pos):
        kv[trafo.tap_side] *= 1 + (trafo.tap_pos - trafo.tap_neutral) * trafo.tap_step_percent / 100
    return kv["hv"], kv["lv"]


def magnetising_pu(trafo: Any) -> complex:
    iron_pu = trafo.pfe_kw / 1000 / trafo.sn_mva
    return complex(iron_pu, -np.sqrt(max((trafo.i0_percent / 100) ** 2 - iron_pu**2, 0)))


def leakages_percent(trafo: Any, windings: Windings) -> list[complex]:
    """Between the first two windings and, where there is a third, from each of those to it."""
    others = trafo.vk_percent * np.array(windings.third_percent, float).view(complex)
    return [leakage_percent(trafo.vk_percent, trafo.vkr_percent), *others]


def ports_of(trafo: Any) -> Ports:
    """`trafo` is a row of a canonical `net.trafo`."""
    windings = windings_of(trafo)
    return _bank(trafo, windings) if windings else _t_model(trafo)


def _t_model(trafo: Any) -> Ports:
    hv_kv, lv_kv = tapped_kv(trafo)
    mva = trafo.sn_mva * trafo.parallel
    half, magnetising = leakage_percent(trafo.vk_percent, trafo.vkr_percent) / 200, magnetising_pu(trafo)
    own = 1 + magnetising * half
    turns = np.array([1 / hv_kv, 1 / lv_kv])
    positive = np.array([[own, -1], [-1, own]]) / (half * (1 + own)) * np.outer(turns, turns) * mva
    zero = np.diag([0, 100 / leakage_percent(trafo.vk0_percent, trafo.vkr0_percent) * mva / lv_kv**2])
    return Ports(
        [(int(bus), letter) for bus in (trafo.hv_bus, trafo.lv_bus) for letter in "abc"],
        in_phases(positive, zero).swapaxes(1, 2).reshape(6, 6),
        [(end, None) for end in (3, 4, 5)],
        1000 * mva * trafo.df / (np.sqrt(3) * trafo.vn_lv_kv),
    )


def _bank(trafo: Any, windings: Windings) -> Ports:
    count, limbs = len(windings.coils), len(windings.coils[0])
    limb_va = 1e6 * trafo.sn_mva * trafo.parallel / limbs
    hv_kv, lv_kv = tapped_kv(trafo)
    coil_v = 1000 * np.array([hv_kv, lv_kv, lv_kv][:count]) * windings.coil_share

    z = np.array(leakages_percent(trafo, windings)) / 100
    shared = (z[0] + z[1] - z[2]) / 2 if count == 3 else 0
    from_primary = np.array([[z[0], shared], [shared, z[1]]]) if count == 3 else z[None]
    loops = np.column_stack([np.ones(count - 1), -np.eye(count - 1)])
    per_unit = loops.T @ np.linalg.solve(from_primary, loops)
    per_unit[windings.magnetised, windings.magnetised] += magnetising_pu(trafo)
    limb = np.kron(per_unit * limb_va / np.outer(coil_v, coil_v), [[1, -1], [-1, 1]])
    limb -= np.diag(0.5j * ANTIFLOAT_SHARE * limb_va / coil_v.repeat(2) ** 2)

    buses = [int(trafo.hv_bus), int(trafo.lv_bus), int(trafo.lv_bus)]
    coils = [(buses[w], windings.coils[w][each], w > 0) for each in range(limbs) for w in range(count)]
    secondaries: list[tuple[int, int | None]] = [
        (2 * i, 2 * i + 1) if coil[0] in "abc" else (2 * i + 1, 2 * i)
        for i, (_, coil, is_secondary) in enumerate(coils)
        if is_secondary
    ]
    return Ports(
        [(bus, letter) for bus, coil, _ in coils for letter in coil],
        np.kron(np.eye(limbs), limb).astype(complex),
        secondaries,
        limb_va * trafo.df / (count - 1) / (1000 * trafo.vn_lv_kv * windings.coil_share[1]),
    )
