"""A feeder's measurements on a study's steps, with short gaps filled and proxy days for the rest."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.errors import InputError
from cosim.io.proxy_days import NOTHING_RESERVED, Reserved, reading_times, study_days_reused
from cosim.io.series import Intervals, days_out_of_season
from cosim.io.tabular.clocks import to_seconds
from cosim.io.timed.ordering import interpolated
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.inputs.quantities import Quantity
from households.inputs.totals.aggregated import several_feeders
from households.inputs.totals.reading import load_records, per_meter
from households.inputs.totals.record import METERS, TOTAL_KW, FeederRecord, Key
from households.inputs.totals.settings import FeederTotalSettings

_PER_METER: Key = ("kw per meter", None)
_SEASON_DAYS = 56


@dataclass(frozen=True, eq=False)
class FeederReadings:
    """Means over each step, never NaN, and None where the file lacks them. Phases are [steps, 3]."""

    name: str
    kw: Floats | None
    """The import of the meters that reported, or else the feeder's power net of generation."""
    meters: Floats | None
    """How many meters reported."""
    kw_per_meter: Floats | None
    phase_kw: Floats | None
    phase_kvar: Floats | None
    phase_a: Floats | None
    phase_v: Floats | None
    """Phase to neutral. A file's only voltage stands for all three."""
    resolution_minutes: float
    is_measured: Bools
    """False where the step was filled in, or read from a proxy day."""


def feeder_total_on(
    path: str | PathLike[str],
    settings: FeederTotalSettings,
    timeline: Timeline,
    notices: Notices,
    *,
    study: Timeline | None = None,
) -> FeederReadings:
    """A feeder's measured power. If `timeline` leads up to a `study`, it avoids the readings which that uses."""
    return _on_steps(Path(path), settings, "kw", timeline, notices, study)


def voltages_on(
    path: str | PathLike[str],
    settings: FeederTotalSettings,
    timeline: Timeline,
    notices: Notices,
    *,
    study: Timeline | None = None,
) -> FeederReadings:
    """A busbar's measured voltage, with any power and current beside it. Otherwise as `feeder_total_on`."""
    return _on_steps(Path(path), settings, "v", timeline, notices, study)


def _on_steps(
    path: Path,
    settings: FeederTotalSettings,
    wanted: Quantity,
    timeline: Timeline,
    notices: Notices,
    study: Timeline | None,
) -> FeederReadings:
    record, *others = load_records(path, settings, wanted, timeline.timezone, notices)
    if others:
        raise several_feeders(path, [each.name for each in (record, *others)], settings)
    measured = _usable(record, wanted, path, settings)
    series = {key: interpolated(data, settings.longest_gap_minutes * 60) for key, data in measured.items()}
    whole, reserved = _where_all_are_known(series), NOTHING_RESERVED
    if study is not None:
        reserved = Reserved(np.sort(reading_times(whole, study, by_weekday=True)), study.step_minutes * 60)
    source_s = reading_times(whole, timeline, by_weekday=True, reserved=reserved)
    if np.isnan(source_s).any():
        raise InputError(
            f"there are no readings for {timeline.local_times[np.isnan(source_s)][0]:%Y-%m-%d %H:%M}, and no "
            "other day has them for that time of day.",
            file=path,
            fix="give at least one whole day of readings, from midnight to midnight",
        )
    step_s, shift_s = timeline.step_minutes * 60, source_s - to_seconds(timeline.times)
    if reserved.overlap(source_s, step_s).any():
        notices.add(study_days_reused(path.name))
    is_whole = ~np.isnan(_where_all_are_known(measured).means(source_s, step_s))
    _name_sources(path, shift_s, is_whole, notices)
    means = {key: data.means(source_s, step_s) for key, data in series.items()}
    minutes = float(np.median(whole.end_s - whole.start_s)) / 60
    readings = _readings(record.name, means, minutes, is_whole & (shift_s == 0))
    return _with_power(readings, path, notices) if wanted == "kw" else readings


def _usable(
    record: FeederRecord, wanted: Quantity, path: Path, settings: FeederTotalSettings
) -> dict[Key, Intervals]:
    """The series that cover all three phases or the whole feeder, which must give what is wanted."""
    has = {key for key, data in record.series.items() if not np.isnan(data.values).all()}
    by_phase = {quantity for quantity, _ in has if all((quantity, phase) in has for phase in range(3))}
    series = {
        key: data
        for key, data in record.series.items()
        if key in has and (key[0] in by_phase) != (key[1] is None)
    }
    has_voltage = "v" in by_phase or ("v", None) in series
    if not (
        has_voltage
        if wanted == "v"
        else "kw" in by_phase or TOTAL_KW in series or (has_voltage and "a" in by_phase)
    ):
        what = "voltage" if wanted == "v" else "power (or current and voltage)"
        raise InputError(
            f"there are no believable readings of {what} for the whole feeder, or for all three phases.",
            file=path,
            fix=f"head the columns like 'V L1 (V)' and 'P L1 (kW)', or {settings.ask('value_column')}",
        )
    if METERS in series and TOTAL_KW in series:
        series[_PER_METER] = per_meter(record)
    return series


def _where_all_are_known(series: dict[Key, Intervals]) -> Intervals:
    first = next(iter(series.values()))
    length_s = float(np.min(first.end_s - first.start_s))
    return replace(
        first, values=np.sum([data.means(first.start_s, length_s) for data in series.values()], axis=0)
    )


def _readings(name: str, means: dict[Key, Floats], minutes: float, is_measured: Bools) -> FeederReadings:
    def phases(quantity: str) -> Floats | None:
        return np.column_stack([means[quantity, n] for n in range(3)]) if (quantity, 0) in means else None

    phase_kw, volts = phases("kw"), means.get(("v", None))
    return FeederReadings(
        name,
        kw=means.get(TOTAL_KW) if phase_kw is None else phase_kw.sum(axis=1),
        meters=means.get(METERS) if _PER_METER in means else None,
        kw_per_meter=means.get(_PER_METER),
        phase_kw=phase_kw,
        phase_kvar=phases("kvar"),
        phase_a=phases("a"),
        phase_v=phases("v") if volts is None else np.column_stack([volts] * 3),
        resolution_minutes=minutes,
        is_measured=is_measured,
    )


def _with_power(readings: FeederReadings, path: Path, notices: Notices) -> FeederReadings:
    if readings.kw is not None or readings.phase_v is None or readings.phase_a is None:
        return readings
    template = (
        "{file} gives no power, so voltage times current was taken as power drawn, though some may be export."
    )
    notices.add(Notice("power-from-current", "caution", template, file=path.name))
    phase_kw = readings.phase_v * readings.phase_a / 1000
    return replace(readings, kw=phase_kw.sum(axis=1), phase_kw=phase_kw)


def _name_sources(path: Path, shift_s: Floats, is_whole: Bools, notices: Notices) -> None:
    if filled := int((~is_whole).sum()):
        template = "{file}: steps in short gaps, which were filled by interpolation: {steps:,}."
        notices.add(Notice("gaps-interpolated", "assumption", template, file=path.name, steps=filled))
    if shift_s.any():
        days = float(days_out_of_season(shift_s).max())
        notices.add(
            Notice(
                "proxy-days",
                "caution" if days > _SEASON_DAYS else "assumption",
                "{file} has no readings for {share:.0%} of the study. Those times take another day's, on the same "
                "weekday where there is one, up to {days:.0f} days from the study's time of year.",
                file=path.name,
                share=float((shift_s != 0).mean()),
                days=days,
            )
        )
