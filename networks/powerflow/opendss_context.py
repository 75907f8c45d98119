"""A private OpenDSS engine, so that reading a feeder never disturbs a circuit the user has open."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from networks.model.guest import ONE_AT_A_TIME

NETWORK_CLASSES = (
    *("vsource", "line", "linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata"),
    *("transformer", "xfmrcode", "load", "reactor", "capacitor"),
)
DESCRIBED_CLASSES = ("generator", "pvsystem", "storage", "loadshape")
"""These are read from the script's words, and never reach the engine."""


@dataclass(frozen=True)
class Engine:
    """An OpenDSSDirect context with its vocabulary, in lower case and in OpenDSS's own order."""

    dss: Any
    commands: tuple[str, ...]
    options: tuple[str, ...]
    classes: tuple[str, ...]
    properties: dict[str, tuple[str, ...]]


@contextmanager
def empty_engine() -> Iterator[Engine]:
    with ONE_AT_A_TIME:
        engine = _start()
        engine.dss.Text.Command("set defaultbasefrequency=60")  # OpenDSS's default, which Clear leaves.
        try:
            yield engine
        finally:
            engine.dss.Text.Command("clear")


@cache
def _start() -> Engine:
    import opendssdirect

    # This flag is shared by all contexts, and a new one would move to OpenDSS's first folder.
    allowed = opendssdirect.Basic.AllowChangeDir()
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    opendssdirect.Basic.AllowChangeDir(allowed)

    dss.Text.Command("new circuit.vocabulary")
    properties = {}
    for kind in NETWORK_CLASSES + DESCRIBED_CLASSES:
        dss.Text.Command(f"new {kind}.vocabulary")
        properties[kind] = tuple(name.lower() for name in dss.Element.AllPropertyNames())
    executive = dss.Executive
    engine = Engine(
        dss,
        commands=tuple(executive.Command(i + 1).lower() for i in range(executive.NumCommands())),
        options=tuple(executive.Option(i + 1).lower() for i in range(executive.NumOptions())),
        classes=tuple(name.lower() for name in dss.Basic.Classes()),
        properties=properties,
    )
    dss.Text.Command("clear")
    return engine
