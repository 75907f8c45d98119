"""Cases, limits, times and amounts in words."""

from pathlib import PurePath

import pandas as pd

from cosim.grid_state import CABLE, NEUTRAL, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from cosim.notices import Notices
from studies.results.tables import RunTables
from studies.simulation.cases import CONSTRAINED

KIND_NAMES = {
    OVER_VOLTAGE: "Highest voltage",
    UNDER_VOLTAGE: "Lowest voltage",
    CABLE: "Cable loading",
    NEUTRAL: "Neutral loading",
    TRANSFORMER: "Transformer loading",
    UNBALANCE: "Voltage unbalance",
}
HALF_A_COIN = 0.005
"""A smaller sum of money is none."""


def case_name(case: str) -> str:
    """Such as "Trading, constrained"."""
    return case.replace(CONSTRAINED, ", constrained").capitalize()


def feeder_name(source: str) -> str:
    """Every OpenDSS feeder is a Master file, so its folders tell it from the others."""
    path = PurePath(source)
    return "/".join(path.parts[-3:-1]) if path.stem.lower() == "master" else path.name


def rule_name(results: RunTables, role: str) -> str:
    """The dispatch, pricing or control that ran. The study does not hold one that was given in Python."""
    for notice in Notices(results.notices):
        if notice.code == "own-rule" and notice.values["role"] == role:
            return notice.values["rule"]
    return results.study.control.method if role == "control" else getattr(results.study.market, role)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def when(time: pd.Timestamp) -> str:
    return f"{time:%H:%M} on {time.day} {time:%B %Y}"


def where(element: str, phase: str) -> str:
    return element if phase in ("abc", "n") else f"{element} (phase {phase})"


def scale_and_unit(kind: str) -> tuple[int, str]:
    """How a limit's values are shown: in volts, or as percentages."""
    return (1, "V") if kind in (OVER_VOLTAGE, UNDER_VOLTAGE) else (100, "%")


def reading(kind: str, value: float, limit: float | None = None) -> str:
    """A voltage or a share with its unit. One that is past `limit` gets the decimals that it takes to show it."""
    (scale, unit), decimals = scale_and_unit(kind), 2 if kind == UNBALANCE else 1
    if limit is not None and (value < limit if kind == UNDER_VOLTAGE else value > limit):
        while decimals < 6 and abs(value - limit) * scale < 10**-decimals:
            decimals += 1
    return f"{value * scale:.{decimals}f}\u00a0{unit}"


def bound(kind: str, limit: float) -> str:
    scale, unit = scale_and_unit(kind)
    return f"{scale * limit:g}\u00a0{unit}"


def energy(kwh: float) -> str:
    return f"{kwh:z,.{0 if abs(kwh) >= 100 else 1 if abs(kwh) >= 1 else 2}f}\u00a0kWh"


def money(amount: float, currency: str) -> str:
    """Such as "-£1.20" or "1.20 CHF"."""
    sign, size = "-" * int(amount <= -HALF_A_COIN), f"{abs(amount):,.2f}"
    return f"{sign}{size}\u00a0{currency}" if currency[-1:].isalpha() else f"{sign}{currency}{size}"


def percent(share: float) -> str:
    return f"{100 * share:z.1f}\u00a0%"
