"""A home's Pyomo model as matrices, compiled once for each shape of home."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from cosim.arrays import Bools, Floats, Ints
from cosim.optimization.mixed_integer import Discreteness
from cosim.optimization.program import Terms
from households.home import STORE_KINDS
from households.scheduling.model import HomeShape, build_model


@dataclass(frozen=True, eq=False)
class CompiledModel:
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    columns: dict[str, Ints]
    """The columns of each variable, by its name in the model, such as "ev.charge_kw"."""
    discreteness: Discreteness

    @cached_property
    def entries(self) -> Terms:
        return Terms.of(self.matrix)

    @cached_property
    def meter_columns(self) -> Ints:
        return np.array([self.columns["import_kw"], self.columns["export_kw"]])

    @cached_property
    def plan_terms(self) -> tuple[Ints, Floats]:
        """The columns [variables, steps] that a plan is read from, and their weights in each row of `PlanTables`."""
        net, pv, _, top_up, *stores = np.eye(4 + len(STORE_KINDS))
        weights = {"pv_kw": pv - net, "ev.inflow_kwh": top_up}
        for kind, store in zip(STORE_KINDS, stores, strict=True):
            weights |= {f"{kind}.charge_kw": net + store, f"{kind}.discharge_kw": -net - store}
        names = [name for name in weights if name in self.columns]
        return np.array([self.columns[name] for name in names]), np.array([weights[name] for name in names]).T

    def idle_basis(self, exports: Bools) -> tuple[Ints, Ints]:
        """A start for the simplex method with every device idle: the basic columns, and the row that each holds.

        Stored energy is basic in each energy balance, and export or import in each step's balance of power.
        """
        own = [columns for name, columns in self.columns.items() if name.endswith(".stored_kwh")]
        basic = np.concatenate(
            [*own, np.where(exports, self.columns["export_kw"], self.columns["import_kw"])]
        )
        # Each of these columns first appears in its own step's balance.
        return basic, self.matrix.indices[self.matrix.indptr[basic]]


@lru_cache(maxsize=256)
def compile_model(shape: HomeShape) -> CompiledModel:
    import pyomo.core as pyo
    from pyomo.repn.plugins import standard_form

    model = build_model(shape)
    formats = getattr(standard_form, "StandardFormFormat", None)  # From Pyomo 6.11, in place of the flag.
    mixed = {"format": formats.MIXED_STANDARD_FORM} if formats else {"mixed_form": True}
    form = standard_form.LinearStandardFormCompiler().write(model, **mixed)
    position = {id(variable): column for column, variable in enumerate(form.columns)}
    columns: dict[str, Ints] = {
        variable.name: np.array([position[id(item)] for item in variable.values()], dtype=np.int64)
        for variable in model.component_objects(pyo.Var)
    }
    exclusive = np.concatenate(
        [np.column_stack([columns[a.name], columns[b.name]]) for a, b in model.exclusive]
    )
    whole = np.flatnonzero([variable.is_integer() for variable in form.columns])
    # The compiler marks a row -1 for >=, 0 for == and 1 for <=.
    sense = np.array([int(row.bound_type) for row in form.rows])
    right_side = np.asarray(form.rhs, dtype=float)
    return CompiledModel(
        matrix=sparse.csc_array(form.A),
        row_lower=np.where(sense <= 0, right_side, -np.inf),
        row_upper=np.where(sense >= 0, right_side, np.inf),
        columns=columns,
        discreteness=Discreteness(exclusive, whole),
    )
