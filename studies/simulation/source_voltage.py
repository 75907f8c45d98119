"""The source voltage of a study, and the feeder as each day meets it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.notices import Notice, Notices
from cosim.protocols import Grid
from cosim.schedule import by_step
from cosim.timeline import Timeline
from cosim.verdict import DeliveryGrid, worst_case
from households.inputs.totals import voltages_on
from networks.grid import FeederGrid
from networks.powerflow.inverters import InverterSettings
from studies.config.study import Study

_UNSET = (
    "The source voltage was not given, so the feeder's own {no_load_v:.1f} V is used. Substations often run 5 to "
    "12 V higher, which leaves far less room for export. Set feeder.no_load_v, as a range if it is uncertain."
)


@dataclass(frozen=True, eq=False)
class SourceVoltage:
    """The no-load voltages at which the limits must hold, as `feeder.no_load_v` counts them."""

    ends_v: tuple[float, ...]
    """One voltage, or the lowest and the highest."""
    tap_ratio: float = 1.0
    """What the tap makes of them at the busbar."""
    measured_v: Floats | None = None
    """[periods, 2] the lowest and highest phase, where they were measured."""
    day_before_v: tuple[float, ...] = ()
    """The measured range of the day before the study, for a forecast."""

    @property
    def range_v(self) -> list[float]:
        return [round(self.ends_v[0], 3), round(self.ends_v[-1], 3)]

    def grids(self, grid: FeederGrid, volts: tuple[float, ...]) -> tuple[FeederGrid, ...]:
        at_busbar = [each * self.tap_ratio for each in volts]
        return tuple(grid if abs(v - grid.no_load_v) < 1e-9 else grid.with_no_load_v(v) for v in at_busbar)

    def range_during(self, periods: slice) -> tuple[float, ...]:
        return self.ends_v if self.measured_v is None else _range(self.measured_v[periods])

    def delivery_grid(
        self, grid: FeederGrid, periods: slice, per_step: int, has_curves: bool
    ) -> DeliveryGrid:
        """The feeder during one day's periods."""
        plain = (grid.with_inverters(InverterSettings()),) if has_curves else ()
        if self.measured_v is not None:
            return MeasuredGrid((grid,), per_step, plain, self.measured_v[periods])
        return self.steady_grid(grid, self.ends_v, per_step, has_curves)

    def steady_grid(
        self, grid: FeederGrid, volts: tuple[float, ...], per_step: int, has_curves: bool
    ) -> DeliveryGrid:
        plain = self.grids(grid.with_inverters(InverterSettings()), volts) if has_curves else ()
        return DeliveryGrid(self.grids(grid, volts), per_step, plain)


@dataclass(frozen=True, eq=False)
class MeasuredGrid(DeliveryGrid):
    """A feeder whose source moves from period to period."""

    ends: tuple[FeederGrid, ...]
    plain_ends: tuple[FeederGrid, ...] = ()
    volts: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def during(self, periods: Ints) -> Iterator[tuple[Ints, Grid]]:
        levels, group = np.unique(self.volts[periods], axis=0, return_inverse=True)
        for number, level in enumerate(levels):
            grids = [self.ends[0].with_no_load_v(volts) for volts in _range(level)]
            yield np.flatnonzero(group.ravel() == number), worst_case(grids)

    def at_step_means(self) -> MeasuredGrid:
        return replace(self, periods=1, volts=by_step(self.volts, self.periods).mean(axis=1))

    def end_grids(self, steps: Ints | None) -> Iterator[tuple[Grid, Grid]]:
        volts = by_step(self.volts, self.periods)[slice(None) if steps is None else steps]
        grid, plain = self.ends[0], (self.plain_ends or self.ends)[0]
        for end in (0, 1) if (volts[..., 0] != volts[..., 1]).any() else (1,):
            yield (
                grid.with_no_load_v(volts[..., end].ravel()),
                plain.with_no_load_v(volts[..., end].mean(axis=1)),
            )


def steady_no_load_v(study: Study) -> float | None:
    """What the feeder is loaded with: the study's voltage, or the top of its range."""
    given = study.feeder.no_load_v
    return given[-1] if isinstance(given, tuple) else None if isinstance(given, Path) else given


def source_voltage(study: Study, grid: FeederGrid, timeline: Timeline, notices: Notices) -> SourceVoltage:
    given, tap_ratio = study.feeder.no_load_v, grid.tap_ratio
    neutral_v = grid.no_load_v / tap_ratio
    if given is None:
        notices.add(Notice("source-voltage-unset", "caution", _UNSET, no_load_v=neutral_v))
    if not isinstance(given, Path):
        ends_v = given if isinstance(given, tuple) else (neutral_v if given is None else given,)
        return SourceVoltage(tuple(dict.fromkeys(ends_v)), tap_ratio)
    measured_v = _measured_v(study, given, grid, timeline, notices)
    before_v: tuple[float, ...] = ()
    if study.forecast.method != "perfect":
        said = Notices()
        before_v = _range(_measured_v(study, given, grid, timeline.before(1), said, timeline))
        notices.add(*(notice for notice in said if notice.code == "study-days-reused"))
    if study.feeder.tap_position is not None:
        template = (
            "The voltages in {file} are taken as they were measured, so feeder.tap_position does not move them. "
            "To try another tap, give feeder.no_load_v as a range."
        )
        notices.add(Notice("tap-with-measured-voltage", "caution", template, file=given.name))
    if study.limits.unbalance is not None:
        template = (
            "Unbalance is that which this feeder's own loads cause. Any in the supply that {file} measures is "
            "left out, and could add to it."
        )
        notices.add(Notice("supply-unbalance-left-out", "caution", template, file=given.name))
    return SourceVoltage(_range(measured_v), measured_v=measured_v, day_before_v=before_v)


def _measured_v(
    study: Study,
    path: Path,
    grid: FeederGrid,
    timeline: Timeline,
    notices: Notices,
    later: Timeline | None = None,
) -> Floats:
    found = voltages_on(path, study.feeder.voltage_file, timeline.by_period, notices, study=later)
    volts = np.asarray(found.phase_v)
    kw = found.phase_kw if found.phase_kw is not None or found.kw is None else found.kw[:, None] / 3
    if kw is None:
        template = (
            "{file} holds voltages but no power, so they are taken as the no-load voltage. If they were measured "
            "under load, the transformer's own drop is counted twice."
        )
        notices.add(Notice("measured-voltage-as-no-load", "assumption", template, file=path.name))
    else:
        kva = kw + 1j * (0 if found.phase_kvar is None else found.phase_kvar)
        volts = np.abs(volts + grid.busbar_impedance_ohm * np.conj(1000 * kva) / volts)
        template = (
            "The no-load voltage is the busbar's in {file}, with the transformer's own drop added back."
        )
        notices.add(Notice("measured-voltage", "info", template, file=path.name))
    return np.column_stack([volts.min(axis=1), volts.max(axis=1)])


def _range(volts: Floats) -> tuple[float, ...]:
    return tuple(dict.fromkeys((float(volts.min()), float(volts.max()))))
