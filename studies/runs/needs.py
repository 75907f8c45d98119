"""Roughly what a run needs, so that one that cannot fit is refused before any work."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from cosim.errors import InputError
from studies.config.study import Study
from studies.execution import announce

# Fitted to the demo and to a short street at one minute, and rounded up.
_PROCESS_BYTES, _IDLE_BYTES = 600e6, 350e6
_INPUT_BYTES_A_PERIOD, _INPUT_BYTES_A_HOME_PERIOD, _INPUT_BYTES_A_HOME_STEP = 400, 40, 120
_TABLE_BYTES_A_HOME_PERIOD, _TABLE_BYTES_A_HOME_STEP = 45, 130
_FILE_BYTES_A_HOME_PERIOD, _FILE_BYTES_A_HOME_STEP = 80, 150
_START_S, _SECONDS_A_DAY, _SECONDS_A_HOME_STEP, _FLEXIBLE_TIMES = 4.0, 0.006, 2e-6, 8
_MOST_PERIODS = 2_000_000
"""Beyond this even four homes give gigabytes of tables, and the report holds each feeder table whole."""
_USABLE_MEMORY_SHARE = 0.6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_WORTH_WORKERS_S = 30


@dataclass(frozen=True)
class Needs:
    seconds: float
    """Of one processor."""
    process_bytes: float
    table_bytes: float
    """Of the results, if they are held in memory."""
    disk_bytes: float
    periods: float

    @classmethod
    def of(cls, study: Study, homes: int, cases: int) -> "Needs":
        time, devices = study.time, study.households
        steps, periods = (time.days * 1440 / minutes for minutes in (time.step_minutes, time.period_minutes))
        stores = (devices.battery, devices.ev, devices.heat_pump, devices.water_heater, devices.appliances)
        flexible = 1 if devices.table or devices.types else min(sum(each.share for each in stores), 2)
        runs = cases * (1.5 if study.indices.yardstick else 1)
        work_s = time.days * _SECONDS_A_DAY + steps * homes * _SECONDS_A_HOME_STEP * (
            1 + _FLEXIBLE_TIMES * flexible
        )
        inputs = periods * (_INPUT_BYTES_A_PERIOD + homes * _INPUT_BYTES_A_HOME_PERIOD)
        return cls(
            _START_S + runs * work_s,
            _PROCESS_BYTES + inputs + steps * homes * _INPUT_BYTES_A_HOME_STEP,
            cases * homes * (periods * _TABLE_BYTES_A_HOME_PERIOD + steps * _TABLE_BYTES_A_HOME_STEP),
            cases * homes * (periods * _FILE_BYTES_A_HOME_PERIOD + steps * _FILE_BYTES_A_HOME_STEP),
            periods,
        )

    def workers(self, asked: int | None, cores: int) -> int:
        """Unless asked, more than one only where they repay their start, and as many as memory holds."""
        if asked is None and self.seconds < _WORTH_WORKERS_S:
            return 1
        return max(min(cores, int(_usable_bytes() // self.process_bytes) - 1), 1)

    def check(self, workers: int, holds_tables: bool) -> None:
        processes = workers + (workers > 1)
        needed_bytes = processes * self.process_bytes + holds_tables * self.table_bytes
        if needed_bytes > _usable_bytes():
            keep_on_disk = ", give `out` so that the tables stay on disk" * holds_tables
            raise InputError(
                f"this run needs about {needed_bytes / 1e9:,.0f} GB of memory, and this machine can spare about "
                f"{_usable_bytes() / 1e9:,.0f} GB.",
                place="time",
                fix=f"use fewer days or longer steps{keep_on_disk}, or sweep over time.start",
            )
        if self.periods > _MOST_PERIODS:
            raise InputError(
                f"this run has {self.periods:,.0f} periods to check, and the most is {_MOST_PERIODS:,}. Its tables "
                f"would take about {self.table_bytes / 1e9:,.0f} GB of memory to load.",
                place="time",
                fix="use fewer days, or longer step_minutes and check_minutes, or sweep over time.start",
            )
        held_mb = (self.process_bytes - _IDLE_BYTES + holds_tables * self.table_bytes) / 1e6
        announce(self.seconds, held_mb, workers, workers, None)


def _usable_bytes() -> float:
    """A container may be allowed less than the machine has."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    # Whatever the limit, a small run may try.
    return max(_USABLE_MEMORY_SHARE * min(limits), 1.5 * _PROCESS_BYTES)
