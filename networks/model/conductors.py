"""Cables by conductor, and the nodes that they join.

A conductor at a bus is a letter: a, b and c for the phases, n onwards for neutrals, and e for earth. A cable
whose `conductors` cell is empty has three phases, with its return path folded into its zero sequence.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Complexes, Floats, Ints

if TYPE_CHECKING:
    from pandapower import pandapowerNet

LETTERS = "eabcnopqrstuvwxy"
EARTH = 0
"""The number of the earth node, which all buses share."""
SHUNT_COLUMNS = ("name", "bus", "from_conductor", "to_conductor", "g_siemens", "b_siemens")
"""Of `net.conductor_shunt`: earth electrodes, capacitors and whatever else joins two conductors of a bus."""


def node(net: pandapowerNet, bus: int, letter: str) -> int:
    return int(nodes_at(net.bus.index.get_loc(bus), LETTERS.index(letter)))


def nodes_at(bus_position: Ints | int, letter_number: Ints | int) -> Ints:
    return np.where(np.equal(letter_number, 0), EARTH, len(LETTERS) * bus_position + letter_number)


def is_phase(nodes: Ints) -> Bools:
    return (nodes % len(LETTERS) >= 1) & (nodes % len(LETTERS) <= 3)


def in_phases(positive: np.ndarray | complex, zero: np.ndarray | complex) -> np.ndarray:
    """[..., 3, 3] the symmetrical matrix that has these sequence values."""
    return np.multiply.outer(positive, np.eye(3) - 1 / 3) + np.multiply.outer(zero, np.full((3, 3), 1 / 3))


def sequence_values(matrices: np.ndarray, lone_mutual_share: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Positive and zero sequence from the mean self and mutual terms, over the last two axes.

    A single phase has no mutual term, and any value leaves the drop along that phase the same.
    """
    size = matrices.shape[-1]
    trace, total = matrices.trace(axis1=-2, axis2=-1), matrices.sum(axis=(-2, -1))
    own = trace / size
    mutual = (total - trace) / (size * size - size) if size > 1 else own * lone_mutual_share
    return own - mutual, own + 2 * mutual


@dataclass(frozen=True, eq=False)
class Conductors:
    """One cable's conductors, with a letter for where each starts and ends."""

    start: str
    end: str
    ohm_per_km: Complexes
    nf_per_km: Floats
    neutral_share: float = 1.0
    """The neutral's rating over the phases'."""
    has_return: bool = False
    """Whether the phases' impedances are known to include the return path."""

    @property
    def phases(self) -> str:
        return "".join(letter for letter in self.start if letter in "abc")

    def sequence_ohm_per_km(self) -> tuple[complex, complex]:
        """The nearest positive- and zero-sequence impedances, for display, ratings and the balanced model."""
        z, is_hot = self.ohm_per_km, np.array([letter in "abc" for letter in self.start])
        if is_hot.all() or not is_hot.any():
            positive, zero = sequence_values(z, lone_mutual_share=0.5 * self.has_return)
        else:
            # All current returns by the neutrals, in equal shares.
            loops = np.eye(len(z))[is_hot] - ~is_hot / np.count_nonzero(~is_hot)
            # Sharing a two-wire loop equally keeps one conductor's resistance as the positive sequence.
            positive, zero = sequence_values(loops @ z @ loops.T, lone_mutual_share=0.5)
        return complex(positive), complex(zero)

    def as_text(self) -> str:
        """JSON, which keeps every digit in any file that pandapower writes."""
        matrices = {"r": self.ohm_per_km.real, "x": self.ohm_per_km.imag, "c": self.nf_per_km}
        ends = {
            "from": self.start,
            "to": self.end,
            "neutral_share": self.neutral_share,
            "has_return": self.has_return,
        }
        return json.dumps(ends | {key: matrix.tolist() for key, matrix in matrices.items()})

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Raises ValueError, KeyError or TypeError for anything that `as_text` did not write."""
        given = json.loads(text)
        start, end, share = given["from"], given["to"], float(given["neutral_share"])
        r, x, c = matrices = np.array([given[key] for key in "rxc"], float)
        is_whole = matrices.shape == (3, len(start), len(end)) and len(start) == len(end)
        if not (is_whole and set(start + end) <= set(LETTERS) and np.isfinite(matrices).all() and share > 0):
            raise ValueError("the conductors and their matrices do not match")
        return cls("".join(start), "".join(end), r + 1j * x, c, share, bool(given["has_return"]))


@dataclass(frozen=True, eq=False)
class Wires:
    """Lines with the same number of conductors, as arrays."""

    lines: Ints
    """Positions in `net.line`."""
    start: Ints
    """[lines, conductors] nodes."""
    end: Ints
    ohm: Complexes
    """[lines, conductors, conductors] for the whole length and all parallel circuits."""
    shunt_siemens: Complexes
    neutral_share: Floats


def wires_of(net: pandapowerNet) -> list[Wires]:
    """Every line of a canonical net."""
    line = net.line
    start, end = (net.bus.index.get_indexer(line[side])[:, None] for side in ("from_bus", "to_bus"))
    km, parallel = line.length_km.to_numpy(), line.parallel.to_numpy()
    siemens_per_nf = 2e-9j * np.pi * net.f_hz

    def wires(rows: Ints, letters: Ints, ohm: Complexes, siemens: Complexes, share: Floats) -> Wires:
        return Wires(
            rows,
            nodes_at(start[rows], letters[0]),
            nodes_at(end[rows], letters[1]),
            ohm * (km / parallel)[rows, None, None],
            siemens * (km * parallel)[rows, None, None],
            share,
        )

    is_plain = line.conductors.isna().to_numpy()
    plain = np.flatnonzero(is_plain)
    r1, x1, r0, x0 = (line[f"{part}_ohm_per_km"].to_numpy()[plain] for part in ("r", "x", "r0", "x0"))
    c1, c0, g = (line[name].to_numpy()[plain] for name in ("c_nf_per_km", "c0_nf_per_km", "g_us_per_km"))
    shunt = in_phases(siemens_per_nf * c1 + 1e-6 * g, siemens_per_nf * c0)
    phases = np.array([[1, 2, 3]] * 2)
    groups = [wires(plain, phases, in_phases(r1 + 1j * x1, r0 + 1j * x0), shunt, np.ones(len(plain)))]

    texts = line.conductors.to_numpy()
    given = {row: Conductors.from_text(texts[row]) for row in np.flatnonzero(~is_plain).tolist()}
    for size in sorted({len(each.start) for each in given.values()}):
        alike = {row: each for row, each in given.items() if len(each.start) == size}
        letters = [[list(map(LETTERS.index, ends)) for ends in (c.start, c.end)] for c in alike.values()]
        groups.append(
            wires(
                np.array(list(alike)),
                np.array(letters).swapaxes(0, 1),
                np.array([each.ohm_per_km for each in alike.values()]),
                np.array([each.nf_per_km for each in alike.values()]) * siemens_per_nf,
                np.array([each.neutral_share for each in alike.values()]),
            )
        )
    return groups


def set_conductors(line: pd.DataFrame, row: int, conductors: Conductors) -> None:
    """Store a cable's conductors, with the sequence impedances that follow from them."""
    z1, z0 = conductors.sequence_ohm_per_km()
    line.loc[row, ["r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km"]] = (
        z1.real,
        z1.imag,
        z0.real,
        z0.imag,
    )
    line.loc[row, "conductors"] = conductors.as_text()


def shunt_table(rows: list[tuple[str, int, str, str, complex]]) -> pd.DataFrame:
    """`net.conductor_shunt` from each one's name, bus, two conductors and admittance."""
    table = pd.DataFrame([(*row[:4], row[4].real, row[4].imag) for row in rows], columns=list(SHUNT_COLUMNS))
    return table.astype({"bus": int, "g_siemens": float, "b_siemens": float})


def shunts_of(net: pandapowerNet) -> tuple[Ints, Complexes]:
    """[shunts, 2] the nodes that each joins, and its admittance."""
    table = net.conductor_shunt
    if table.empty:
        return np.empty((0, 2), int), np.empty(0, complex)
    letters = np.array([list(map(LETTERS.index, table[side])) for side in ("from_conductor", "to_conductor")])
    ends = nodes_at(net.bus.index.get_indexer(table.bus), letters).T
    return ends, table.g_siemens.to_numpy() + 1j * table.b_siemens.to_numpy()
