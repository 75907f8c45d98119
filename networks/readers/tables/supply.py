"""The table of transformers, and the high-voltage source behind them."""

import math
import re
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.io.tables import Table
from cosim.io.text_files import read_text
from cosim.notices import Notice, Notices
from networks.model.net_tables import match_key
from networks.model.windings import Windings
from networks.readers.files import MAX_FEEDER_BYTES
from networks.readers.quantities import Quantity
from networks.readers.raw_net import Source, Transformer

NAME_HEADINGS = ("transformer", "name", "id")
BUS_HEADINGS = ("bus", "lv_bus", "bus2", "node")
HV_BUS_HEADINGS = ("hv_bus", "bus1")
PHASES_HEADINGS = ("phases", "number_of_phases")
WINDINGS = {"conn_pri": ("delta", "d"), "conn_sec": ("wye", "y", "yn", "star"), "vector_group": ("dyn",)}

RATING_KVA = Quantity(("rating", "sn", "size", ""), {"kVA": 1.0, "MVA": 1000.0})
LV_KV = Quantity(("secondary", "lv", "vn_lv", "kv_sec"), {"V": 1e-3, "kV": 1.0}, "kV")
HV_KV = Quantity(("primary", "hv", "vn_hv", "kv_pri"), {"kV": 1.0, "V": 1e-3}, "kV")
Z_PERCENT = Quantity(("impedance", "vk", "z", "% impedance"), {"percent": 1.0}, "percent")
X_PERCENT = Quantity(("reactance", "xhl", "%xhl"), {"percent": 1.0}, "percent")
R_PERCENT = Quantity(("resistance", "vkr", "% resistance"), {"percent": 1.0}, "percent")
FAULT_LEVEL_MVA = Quantity(("fault_level",), {"MVA": 1.0})
QUANTITIES = (RATING_KVA, LV_KV, HV_KV, Z_PERCENT, X_PERCENT, R_PERCENT, FAULT_LEVEL_MVA)

_SOURCE_X_OVER_R = 4.0  # As OpenDSS assumes.
_HV_BUS = "high-voltage busbar"


def read_source_and_transformers(
    table: Table, source_file: Path | None, buses: dict[str, str], home_phases: set[str]
) -> tuple[Source, list[Transformer]]:
    """`buses` gives the spelling of each bus that a cable reaches, by its `match_key`."""
    bus_column = table.require(*BUS_HEADINGS)
    rating_kva = RATING_KVA.read(table, required=True)
    lv_kv = LV_KV.read(table, required=True)
    hv_kv = _or_assumed(table, HV_KV.read(table), 11.0, "primary voltage", "kV")
    r_percent = _or_assumed(table, R_PERCENT.read(table, may_be_zero=True), 1.0, "resistance", "%")
    z_percent = Z_PERCENT.read(table)
    z_percent = np.where(np.isnan(z_percent), np.hypot(X_PERCENT.read(table), r_percent), z_percent)
    z_percent = _or_assumed(table, z_percent, 4.75, "impedance", "%")
    _refuse_other_windings(table)
    name_column, hv_column = table.find(*NAME_HEADINGS), table.find(*HV_BUS_HEADINGS)
    names = table.text(name_column) if name_column else [""] * len(table)
    hv_bus = (table.text(hv_column)[0] if hv_column else "") or _HV_BUS
    if match_key(hv_bus) in buses:
        raise table.error(f"cables reach the primary bus {hv_bus}.", 0, hv_column, fix="list only LV cables")

    transformers = []
    for i, bus in enumerate(table.text(bus_column, required=True)):
        if match_key(bus) not in buses:
            fix = "spell the bus as in the table of cables"
            raise table.error(f"no cable starts at the transformer's bus '{bus}'.", i, bus_column, fix=fix)
        z = complex(r_percent[i], math.sqrt(max(z_percent[i] ** 2 - r_percent[i] ** 2, 0)))
        windings, kv = _windings(table, i, lv_kv[i], z, home_phases)
        if not 0.3 <= kv <= 0.5:
            fix = f"give {LV_KV.heading} between phases, such as 416 or 433"
            raise table.error(f"a secondary voltage of {1000 * lv_kv[i]:g} V is not plausible.", i, fix=fix)
        if not max(r_percent[i], 0.5) < z_percent[i] <= 20:
            fix = "give both in per cent, such as 4.75 and 1.1"
            problem = f"impedance {z_percent[i]:g} % with resistance {r_percent[i]:g} % is not plausible."
            raise table.error(problem, i, fix=fix)
        if windings and len(windings.coils) == 3:
            z *= 4 / 3  # The rated impedance is that of both halves in series.
        name = names[i] or f"transformer {i + 1}"
        transformers.append(
            Transformer(
                name, hv_bus, buses[match_key(bus)], hv_kv[i], kv, rating_kva[i], z, windings=windings
            )
        )

    if (differs := hv_kv != hv_kv[0]).any():
        fix = "keep the transformers of each primary voltage, and their cables, in tables of their own"
        raise table.error("the primary voltage differs from the first row's.", int(differs.argmax()), fix=fix)
    fault_levels_mva = FAULT_LEVEL_MVA.read(table)
    kv, voltage_pu, fault_level_mva = hv_kv[0], 1.0, np.fmin.reduce(fault_levels_mva)
    if (fault_levels_mva > fault_level_mva).any():
        text = "The lowest fault level, {fault_mva:g} MVA, is taken for every transformer."
        table.notices.add(Notice("lowest-fault-level", "assumption", text, fault_mva=fault_level_mva))
    if source_file:
        kv, voltage_pu, fault_level_mva = _read_ieee_source(source_file, table.notices)
    if math.isnan(fault_level_mva):
        text = "No fault level is given, so the high-voltage network is taken to have no impedance."
        table.notices.add(Notice("ideal-source", "assumption", text))
        return Source(hv_bus, kv, voltage_pu), transformers
    z_ohm = kv**2 / fault_level_mva * complex(1, _SOURCE_X_OVER_R) / math.hypot(1, _SOURCE_X_OVER_R)
    return Source(hv_bus, kv, voltage_pu, z_ohm, z_ohm), transformers


def _windings(
    table: Table, row: int, kv: float, z: complex, home_phases: set[str]
) -> tuple[Windings | None, float]:
    """A single-phase or split-phase transformer's windings, and the voltage between phases that it stands for."""
    column = table.find(*PHASES_HEADINGS)
    written = re.sub(r"[.,]0+$|[\W_]|phases?|ph", "", table.text(column)[row].lower()) if column else ""
    if written in ("", "3", "three", "abc"):
        return None, kv
    phases = sorted(set("".join(home_phases)) - {"-"})
    star = 3**-0.5
    if written in ("1", "single"):
        phase = phases[0] if len(phases) == 1 else "a"
        return Windings((("ab",), (f"{phase}e",)), (1.0, star)), kv if kv >= 0.3 else kv / star
    if written in ("2", "split"):
        first, second = phases if len(phases) == 2 else "ab"
        # The halves are taken as interlaced, each as closely coupled to the other as to the primary.
        thirds = (z.real / abs(z), z.imag / abs(z)) * 2
        coils = (("ab",), (f"{first}e",), (f"e{second}",))
        return Windings(coils, (1.0, star, star), thirds), (kv / 2 if kv >= 0.3 else kv) / star
    raise table.error("this is not a number of phases.", row, column, fix="write 1, 3 or split")


def _or_assumed(table: Table, values: Floats, typical: float, what: str, unit: str) -> Floats:
    if np.isnan(values).any():
        text = "The transformer's {quantity} is not given, so {value:g} {unit} is assumed."
        table.notices.add(
            Notice("assumed-transformer-data", "assumption", text, quantity=what, value=typical, unit=unit)
        )
    return np.nan_to_num(values, nan=typical)


def _refuse_other_windings(table: Table) -> None:
    for heading, accepted in WINDINGS.items():
        if column := table.find(heading):
            for position, text in enumerate(table.text(column)):
                if text and text.lower().rstrip("0123456789") not in accepted:
                    fix = (
                        "tables describe delta-star (Dyn) transformers: use OpenDSS or pandapower for others"
                    )
                    raise table.error(f"the winding '{text}' cannot be read.", position, column, fix=fix)


def _read_ieee_source(path: Path, notices: Notices) -> tuple[float, float, float]:
    """Voltage in kV, per-unit setting and fault level in MVA, from lines such as `ISC3=3000 A`."""
    text = read_text(path, notices, MAX_FEEDER_BYTES)
    values = []
    for key, unit in (("Voltage", "kV"), ("pu", ""), ("ISC3", "A")):
        pattern = rf'^[ \t"]*{key}[ \t]*=[ \t]*(\d+(?:\.\d+)?)[ \t]*(?:{unit})?[ \t",;]*$'
        found = re.search(pattern, text, re.IGNORECASE | re.MULTILINE)
        if not found or not float(found[1]):
            raise InputError(f"there is no usable {key}.", file=path, fix=f"add a line {key}=NUMBER {unit}")
        values.append(float(found[1]))
    kv, voltage_pu, fault_a = values
    return kv, voltage_pu, math.sqrt(3) * kv * fault_a / 1000
