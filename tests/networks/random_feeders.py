"""Seeded OpenDSS scripts with any mix of neutrals, earthing, spacing, transformers, customers and capacitors."""

import numpy as np

SUPPLIES = ("delta-star", "star-star", "two substations", "single-phase", "split-phase")
_PHASES = {"single-phase": [1], "split-phase": [1, 2]}
_WIRE = "New Wiredata.w rac=0.4 runits=km gmrac=5 gmrunits=mm diam=13 radunits=mm normamps=200"


def random_script(supply, has_neutral, seed):
    random = np.random.default_rng(seed)
    phases, star = _PHASES.get(supply, [1, 2, 3]), 4 if has_neutral else 0
    lines = ["Clear", "Set DefaultBaseFrequency=50", "New Circuit.r basekv=11 mvasc3=40 mvasc1=30", _WIRE]
    lines.append(_transformer("t0", supply, "b0", star, random))
    at_bus = {"b0": phases}
    for number in range(1, 8):
        start = f"b{random.integers(number)}"
        carried = at_bus[start] if number < 4 else _some(at_bus[start], random)
        at_bus[f"b{number}"] = carried
        lines += _line(f"l{number}", start, f"b{number}", carried, has_neutral, random)
    if random.random() < 0.5:
        lines += _line("tie", "b0", "b3", _some(phases, random), has_neutral, random)
    if supply == "two substations":
        lines.append(
            "New Line.mv bus1=sourcebus bus2=far r1=0.4 x1=0.3 r0=1 x0=1 c1=0 c0=0 length=2 units=km"
        )
        lines.append(_transformer("t1", supply, "b3", star, random).replace("sourcebus", "far"))
    for bus, live in at_bus.items():
        if has_neutral and (bus == "b0" or random.random() < 0.5):
            lines.append(f"New Reactor.{bus} phases=1 bus1={bus}.4 r={random.uniform(0.5, 20)} x=0")
        if random.random() < 0.2:
            nodes = f"bus1={bus}.{live[0]} bus2={bus}.{star}"
            lines.append(f"New Capacitor.{bus} phases=1 {nodes} kv=0.24 kvar={random.uniform(1, 4)}")
        used = _some(live, random)
        if len(used) > 1 and random.random() < 0.5:
            wiring = f"phases={3 if len(used) == 3 else 1} conn=delta bus1={_nodes(bus, used)}"
        else:
            wiring = f"phases={len(used)} bus1={_nodes(bus, [*used, star])}"
        lines.append(f"New Load.at_{bus} {wiring} kv=0.4 kw=1")
    return "\n".join([*lines, "Set voltagebases=[11 0.416]", "Calcvoltagebases"])


def _some(phases, random):
    return sorted(random.choice(phases, random.integers(1, len(phases) + 1), replace=False).tolist())


def _nodes(bus, nodes):
    return ".".join(map(str, [bus, *nodes]))


def _transformer(name, supply, bus, star, random):
    three = f"buses=[sourcebus {bus}.1.2.3.{star}] kvs=[11 0.416] kvas=[200 200]"
    windings = {
        "star-star": f"{three} conns=[wye wye]",
        "single-phase": f"phases=1 buses=[sourcebus.1.2 {bus}.1.{star}] kvs=[11 0.245] kvas=[100 100]",
        "split-phase": f"phases=1 windings=3 buses=[sourcebus.2.3 {bus}.1.{star} {bus}.{star}.2] "
        "kvs=[11 0.245 0.245] kvas=[100 100 100] %rs=[0.6 1.2 1.2] xht=4 xlt=2.7",
    }.get(supply, f"{three} conns=[delta wye]")
    iron = "%imag=1 %noloadloss=0.2" * int(random.integers(2))
    return f"New Transformer.{name} {windings} xhl={random.uniform(3, 5)} {iron} wdg=1 tap={random.choice([1, 1.025])}"


def _line(name, start, end, phases, has_neutral, random):
    nodes = phases + [4] * has_neutral
    wires = " ".join(
        f"cond={i + 1} wire=w x={0.4 * i + random.uniform(0, 0.3)} h={random.uniform(7, 8)} units=m"
        for i in range(len(nodes))
    )
    return [
        f"New Linegeometry.{name} nconds={len(nodes)} nphases={len(phases)} {wires}",
        f"New Line.{name} bus1={_nodes(start, nodes)} bus2={_nodes(end, nodes)} geometry={name} "
        f"length={random.uniform(0.1, 80)} units=m",
    ]
