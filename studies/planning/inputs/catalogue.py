"""The cables and transformers that works may install."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.arrays import Floats
from cosim.io.tables import Table
from cosim.notices import Notice, Notices
from studies.planning.inputs.sources import TableSource, opened, provenance, refuse, shipped


class Cable(NamedTuple):
    name: str
    rating_a: float
    r_ohm_per_km: float
    x_ohm_per_km: float
    r0_ohm_per_km: float
    x0_ohm_per_km: float
    cost_factor: float
    """Multiplies the cost of a km in the table of costs."""
    price_year: int | None
    assumed: bool
    source: str

    @property
    def ohm_per_km(self) -> tuple[complex, complex]:
        """In the positive and zero sequences."""
        return complex(self.r_ohm_per_km, self.x_ohm_per_km), complex(self.r0_ohm_per_km, self.x0_ohm_per_km)


class Transformer(NamedTuple):
    name: str
    rating_kva: float
    impedance_percent: float
    cost_factor: float
    price_year: int | None
    assumed: bool
    source: str


@dataclass(frozen=True)
class Catalogue:
    """Each kind is in rising order of rating. Either may be empty, which rules that remedy out."""

    cables: tuple[Cable, ...]
    transformers: tuple[Transformer, ...]


def read_catalogue(source: TableSource | None, notices: Notices) -> Catalogue:
    expect = ("kind", *Cable._fields, *Transformer._fields)
    with opened(
        shipped("catalogue.csv") if source is None else source, "catalogue", expect, notices
    ) as table:
        kind, name = table.require("kind"), table.require("name")
        kinds = np.array([text.lower() for text in table.text(kind, required=True)])
        is_known = np.isin(kinds, ("cable", "transformer"))
        refuse(table, kind, ~is_known, "is no kind of equipment", "write cable or transformer")
        names = table.text(name, required=True).tolist()
        is_repeat = np.array([text in names[:row] for row, text in enumerate(names)])
        refuse(table, name, is_repeat, "is given twice", "give each row its own name")
        cables = _cables(table.select(kinds == "cable"), notices)
        transformers = _transformers(table.select(kinds == "transformer"))
    return Catalogue(
        tuple(sorted(cables, key=lambda cable: cable.rating_a)),
        tuple(sorted(transformers, key=lambda transformer: transformer.rating_kva)),
    )


def _cables(table: Table, notices: Notices) -> list[Cable]:
    if not len(table):
        return []
    rating_a = _figures(table, "rating_a", 10, 5000)
    r1, x1 = _figures(table, "r_ohm_per_km", 0.005, 20), _figures(table, "x_ohm_per_km", 0, 2)
    r0, x0 = (
        _figures(table, "r0_ohm_per_km", 0.005, 80, np.nan),
        _figures(table, "x0_ohm_per_km", 0, 8, np.nan),
    )
    if np.isnan(r0 + x0).any():
        template = "Where the catalogue gives no zero-sequence impedance, it is four times the positive one."
        notices.add(Notice("catalogue-zero-sequence", "assumption", template))
    r0, x0 = np.where(np.isnan(r0), 4 * r1, r0), np.where(np.isnan(x0), 4 * x1, x0)
    return [Cable(*row) for row in _with_names(table, rating_a, r1, x1, r0, x0)]


def _transformers(table: Table) -> list[Transformer]:
    if not len(table):
        return []
    figures = _figures(table, "rating_kva", 5, 20_000), _figures(table, "impedance_percent", 1, 20)
    return [Transformer(*row) for row in _with_names(table, *figures)]


def _with_names(table: Table, *figures: Floats) -> list[tuple]:
    rows = np.column_stack([*figures, _figures(table, "cost_factor", 0, 1000, 1.0)]).tolist()
    each = zip(table.text(table.require("name")), rows, provenance(table), strict=True)
    return [(name, *row, *origin) for name, row, origin in each]


def _figures(table: Table, name: str, lowest: float, highest: float, default: float | None = None) -> Floats:
    column = table.require(name) if default is None else table.find(name)
    if column is None:
        return np.full(len(table), default)
    values = table.numbers(column, required=default is None)
    is_wrong = (values < lowest) | (values > highest)
    refuse(table, column, is_wrong, "is out of range", f"give a value from {lowest:g} to {highest:g}")
    return values if default is None else np.where(np.isnan(values), default, values)
