"""A circuit's net as OpenDSS commands. Elements are named by number, so no user's text reaches OpenDSS."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from networks.model.conductors import LETTERS, node, shunts_of, wires_of
from networks.model.windings import (
    leakage_percent,
    leakages_percent,
    magnetising_pu,
    tapped_kv,
    windings_of,
)
from networks.powerflow.circuit import Circuit

CONSTANT_POWER = "model=1 vminpu=0.001 vlowpu=0.0001 vmaxpu=100 kw=0 kvar=0"
_SOURCE_OHM_PER_KV2 = 1e-7


def circuit_commands(circuit: Circuit) -> Iterator[str]:
    """Lines are `l` and transformers `t` with their position, and there is a load for each terminal."""
    net = circuit.net
    yield f"set defaultbasefrequency={net.f_hz}"
    for i, grid in enumerate(net.ext_grid.itertuples()):
        kv, bus = net.bus.vn_kv[grid.bus], net.bus.index.get_loc(grid.bus)
        ohm = _SOURCE_OHM_PER_KV2 * kv**2
        yield (
            f"new {f'vsource.s{i}' if i else 'circuit.feeder'} bus1=b{bus} basekv={kv} pu={grid.vm_pu} "
            f"angle={grid.va_degree} r1={ohm} x1=0 r0={ohm} x0=0"
        )
    start, end = (net.bus.index.get_indexer(net.line[side]) for side in ("from_bus", "to_bus"))
    for wires in wires_of(net):
        for i, line in enumerate(wires.lines):
            nf = wires.shunt_siemens[i].imag / (2e-9 * np.pi * net.f_hz)
            yield (
                f"new line.l{line} phases={len(nf)} bus1={_bus(wires.start[i], start[line])} "
                f"bus2={_bus(wires.end[i], end[line])} length=1 rmatrix={_triangle(wires.ohm[i].real)} "
                f"xmatrix={_triangle(wires.ohm[i].imag)} cmatrix={_triangle(nf)}"
            )
    for i, (ends, siemens) in enumerate(zip(*shunts_of(net), strict=True)):
        yield _impedance(f"s{i}", _bus(ends[:1], ends.max() // len(LETTERS)), _bus(ends[1:]), 1 / siemens)
    for i, loose in enumerate(circuit.floating_nodes):
        yield _impedance(f"f{i}", _bus([loose]), "b0.0", 1.0)
    for i, trafo in enumerate(net.trafo.itertuples()):
        yield from (_bank if windings_of(trafo) else _t_model)(net, f"t{i}", trafo)
    kv = circuit.supply.no_load_v / 1000
    for i, (ends, scale) in enumerate(zip(circuit.terminal_nodes, circuit.terminal_scale, strict=True)):
        where = (
            f"phases=3 bus1=b{ends[0] // len(LETTERS)}"
            if circuit.is_balanced
            else f"phases=1 bus1={_bus(ends)}"
        )
        yield f"new load.c{i} {where} kv={kv / scale} {CONSTANT_POWER}"
    # Without voltage bases, OpenDSS would test a neutral's convergence against its own tiny voltage.
    yield f"set voltagebases={sorted(set(net.bus.vn_kv.tolist()))}"
    yield "calcvoltagebases"


def _bus(nodes: Any, position: int | None = None) -> str:
    position = max(nodes) // len(LETTERS) if position is None else position
    return f"b{position}." + ".".join(str(each % len(LETTERS)) for each in nodes)


def _triangle(matrix: np.ndarray) -> str:
    return f"[{'|'.join(' '.join(map(repr, row[: i + 1])) for i, row in enumerate(matrix.tolist()))}]"


def _impedance(name: str, start: str, end: str, ohm: complex) -> str:
    return f"new reactor.{name} phases=1 bus1={start} bus2={end} r={ohm.real} x={ohm.imag}"


def _bank(net: Any, name: str, trafo: Any) -> Iterator[str]:
    windings = windings_of(trafo)
    assert windings
    count, limbs = len(windings.coils), len(windings.coils[0])
    hv_kv, lv_kv = tapped_kv(trafo)
    kv = np.array([hv_kv, lv_kv, lv_kv][:count]) * windings.coil_share
    kva = 1000 * trafo.sn_mva * trafo.parallel / limbs
    z = leakages_percent(trafo, windings)
    first_r = (z[0] + z[1] - z[2]).real / 2 if count == 3 else z[0].real / 2
    r_percent = [float(each) for each in (first_r, *(pair.real - first_r for pair in z[: count - 1]))]
    for limb in range(limbs):
        buses = [
            _bus([node(net, trafo.lv_bus if w else trafo.hv_bus, letter) for letter in coils[limb]])
            for w, coils in enumerate(windings.coils)
        ]
        yield (
            f"new transformer.{name}_{limb} phases=1 windings={count} buses=[{' '.join(buses)}] "
            f"kvs={kv.tolist()} kvas={[kva] * count} %rs={r_percent} xscarray={[float(each.imag) for each in z]}"
        )
        if magnetising := magnetising_pu(trafo):
            bus, start, end = buses[windings.magnetised].split(".")
            ohm = 1000 * kv[windings.magnetised] ** 2 / kva / magnetising
            yield _impedance(f"{name}_{limb}", f"{bus}.{start}", f"{bus}.{end}", ohm)


def _t_model(net: Any, name: str, trafo: Any) -> Iterator[str]:
    """An impedance under the star point sets the zero sequence. Half of the magnetising branch is on each side."""
    hv, lv = (f"b{net.bus.index.get_loc(bus)}" for bus in (trafo.hv_bus, trafo.lv_bus))
    (hv_kv, lv_kv), mva = tapped_kv(trafo), trafo.sn_mva * trafo.parallel
    z = leakage_percent(trafo.vk_percent, trafo.vkr_percent)
    star_percent = (leakage_percent(trafo.vk0_percent, trafo.vkr0_percent) - z) / 3
    star = len(LETTERS) + int(trafo.Index) if abs(star_percent) > 1e-5 else 0
    yield (
        f"new transformer.{name}_0 buses=[{hv} {lv}.1.2.3.{star}] conns=[delta wye] kvs=[{hv_kv} {lv_kv}] "
        f"kvas={[1000 * mva] * 2} %loadloss={z.real} xhl={z.imag} ppm_antifloat=0"
    )
    if star:
        yield _impedance(name, f"{lv}.{star}", f"{lv}.0", star_percent / 100 * lv_kv**2 / mva)
    if magnetising := magnetising_pu(trafo):
        for side, bus, kv in (("hv", hv, hv_kv), ("lv", lv, lv_kv)):
            for start, end in ((1, 2), (2, 3), (3, 1)):
                ohm = 6 * kv**2 / mva / magnetising
                yield _impedance(f"{name}_{side}_{start}", f"{bus}.{start}", f"{bus}.{end}", ohm)
