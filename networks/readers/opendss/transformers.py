"""OpenDSS transformers, coil by coil."""

import math
from dataclasses import dataclass

from cosim.notices import Notice, Notices
from networks.model.transformer_data import TYPICAL_TAPS
from networks.model.windings import Windings
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.wiring import Node, Terminal, Wiring, read_terminals
from networks.readers.raw_net import Shunt, Transformer

_LOW_IMPEDANCE_PERCENT = 2.0
SOLID_EARTH_SIEMENS = 1e6
_DEFAULT_TAPS = (0.9, 1.1, 32)
_PLAIN_DYN = [{("ac", "ba", "cb"), ("ab", "bc", "ca")}, {("ae", "be", "ce")}]


@dataclass(frozen=True)
class Winding:
    terminal: Terminal
    kv: float
    kva: float
    r_percent: float
    is_delta: bool
    tap: float
    taps: tuple[float, float, int]
    """The lowest and highest ratios, and the steps between them."""
    earthing_ohm: complex


@dataclass(frozen=True)
class DssTransformer:
    """Windings are in OpenDSS's order, and percentages are on the first one's rating."""

    element: Element
    phases: int
    windings: list[Winding]
    x_percent: dict[frozenset[int], float]
    loss_percent: float
    magnetising_percent: float
    is_leading: bool

    @property
    def order(self) -> list[int]:
        """The primary, then the secondaries."""
        return sorted(range(len(self.windings)), key=lambda number: -self.windings[number].kv)

    def secondary_letters(self) -> dict[Node, str]:
        """The conductor at each node that the secondaries feed. A centre tap is the neutral."""
        secondaries = [self.windings[number] for number in self.order[1:]]
        if self.phases > 1:
            *phases, star = secondaries[0].terminal.conductors
        else:
            ends = [node for each in secondaries for node in each.terminal.conductors]
            shared = [node for node in ends if ends.count(node) > 1 or not 1 <= node[1] <= 3]
            star = max(shared, key=ends.count) if shared else ends[1]
            phases = [node for node in ends if node != star]
        letters = {node: "abc"[node[1] - 1 if node[1] <= 3 else i % 3] for i, node in enumerate(phases)}
        return letters | {star: "n"}


def read_transformer(script: Script, element: Element) -> DssTransformer:
    """The engine's active transformer."""
    dss = script.engine.dss
    api, windings = dss.Transformers, []
    for number, terminal in enumerate(read_terminals(script, element), start=1):
        api.Wdg(number)
        taps, earthing = (api.MinTap(), api.MaxTap(), api.NumTaps()), complex(api.Rneut(), api.Xneut())
        windings.append(
            Winding(terminal, api.kV(), api.kVA(), api.R(), api.IsDelta(), api.Tap(), taps, earthing)
        )
    x_percent = {frozenset((0, 1)): api.Xhl(), frozenset((0, 2)): api.Xht(), frozenset((1, 2)): api.Xlt()}
    if "xscarray" in script.given(element):
        x_percent.update(zip(x_percent, script.numbers(element, "xscarray"), strict=False))
    loss, magnetising = (float(dss.Properties.Value(name)) for name in ("%noloadloss", "%imag"))
    is_leading = dss.Properties.Value("leadlag").lower() in ("lead", "euro")
    found = DssTransformer(
        element, dss.CktElement.NumPhases(), windings, x_percent, loss, magnetising, is_leading
    )
    _, *secondaries = (windings[number] for number in found.order)
    is_split_phase = found.phases == 1 and len({(each.terminal.bus, each.kv) for each in secondaries}) == 1
    if found.phases > 3 or not (len(windings) == 2 or (len(windings) == 3 and is_split_phase)):
        raise element.refusal(
            "has more than two windings and is not split-phase, so it cannot be modelled",
            "describe it with two, or start the feeder at its low-voltage terminals",
        )
    if found.phases > 1 and secondaries[0].is_delta and secondaries[0].kv <= 1:
        raise element.refusal(
            "has a delta secondary, which has no neutral for homes", "use conns=[delta wye]"
        )
    sizes = [size for each in windings for size in (each.kv, each.kva, each.tap)]
    if not all(0 < size < math.inf for size in (*sizes, api.Xhl() + windings[0].r_percent)):
        raise element.refusal("has no usable voltage, rating or impedance", "check kvs, kvas and xhl")
    if script.given(element).keys().isdisjoint(("kva", "kvas")):
        raise element.refusal("has no rating", "give its kvas")
    return found


def as_transformer(script: Script, found: DssTransformer, wiring: Wiring, is_alone: bool) -> Transformer:
    """Only a lone three-phase Dyn transformer with no magnetising branch goes without `Windings`."""
    element, order, given = found.element, found.order, script.given(found.element)
    hv, lv, *third = windings = [found.windings[number] for number in order]
    # Each half of a split-phase secondary may be given the whole rating or half of it.
    rating_kva = min(hv.kva, sum(each.kva for each in windings[1:]))
    scale = rating_kva / found.windings[0].kva
    z_percent = [
        scale
        * complex(
            windings[i].r_percent + windings[j].r_percent, found.x_percent[frozenset((order[i], order[j]))]
        )
        for i, j in ((0, 1), (0, 2), (1, 2))[: 1 + 2 * len(third)]
    ]
    coils = tuple(_coils(found, each, wiring, each is hv) for each in windings)
    is_plain = is_alone and all(each in plain for each, plain in zip(coils, _PLAIN_DYN, strict=False))
    is_plain &= not (found.loss_percent or found.magnetising_percent)
    # A net's rated voltages are between phases, where OpenDSS gives a single-phase winding its own.
    is_between = [
        each.is_delta if found.phases > 1 else each is hv and set(coils[0][0]) <= set("abc")
        for each in windings
    ]
    share = [1.0 if between else 3**-0.5 for between in is_between]
    tapped, taps = _tap_changer(hv, lv, bool(third))
    coil_kv = [each.kv * (1 if each is tapped else each.tap) for each in windings]
    hv_kv, lv_kv = (
        kv / part if found.phases == 1 else kv for kv, part in zip(coil_kv[:2], share, strict=False)
    )
    share[2:] = [share[1] * kv / coil_kv[1] for kv in coil_kv[2:]]
    thirds = tuple(part / abs(z_percent[0]) for z in z_percent[1:] for part in (z.real, z.imag))
    limits_kva = [
        kva for name in ("normhkva", "ratings") if name in given for kva in script.numbers(element, name)
    ]
    return Transformer(
        element.name,
        hv.terminal.bus,
        lv.terminal.bus,
        hv_kv,
        lv_kv,
        rating_kva,
        z_percent[0],
        found.loss_percent / scale,
        math.hypot(found.loss_percent, found.magnetising_percent) / scale,
        element.is_closed,
        None if is_plain else Windings(coils, tuple(share), thirds, order.index(1)),
        min([rating_kva, *(kva for kva in limits_kva if kva > 0)]) / rating_kva,
        taps,
    )


def _coils(found: DssTransformer, winding: Winding, wiring: Wiring, is_primary: bool) -> tuple[str, ...]:
    letters = [
        wiring.primary_letter(node) if is_primary else wiring.letter(node)
        for node in winding.terminal.conductors
    ]
    if found.phases == 1 or not winding.is_delta:
        return tuple(letter + letters[-1] for letter in letters[:-1])
    # OpenDSS turns a delta so that the secondary lags by 30 degrees, unless it is told to lead.
    is_mixed = found.windings[0].is_delta != found.windings[1].is_delta
    turn = -1 if is_mixed and is_primary != found.is_leading else 1
    return tuple(letters[i] + letters[(i + turn) % 3] for i in range(found.phases))


def _tap_changer(hv: Winding, lv: Winding, is_split: bool) -> tuple[Winding | None, dict[str, object]]:
    """The winding with a stated range, or else one off its nominal tap. Any other tap is part of the ratio."""
    sides = [hv] if is_split else [hv, lv]
    stated = [w for w in sides if not all(map(math.isclose, w.taps, _DEFAULT_TAPS)) and w.taps[1] > w.taps[0]]
    for winding in (*stated, *(each for each in sides if each.tap != 1)):
        lowest, highest, count = winding.taps if winding in stated else (0.95, 1.05, 4)
        step = (highest - lowest) / max(count, 1)
        lowest, position, highest = (round((ratio - 1) / step, 9) for ratio in (lowest, winding.tap, highest))
        return winding, TYPICAL_TAPS | {
            "tap_changer_type": "Ratio",
            "tap_side": "hv" if winding is hv else "lv",
            "tap_step_percent": 100 * step,
            "tap_min": math.ceil(min(lowest, position)),
            "tap_max": math.floor(max(highest, position)),
            "tap_pos": position,
        }
    return None, {}


def star_earths(found: DssTransformer, wiring: Wiring) -> list[Shunt]:
    """What `rneut` and `xneut` put between a star point and earth. A negative `rneut` leaves it open."""
    return [
        Shunt(found.element.name, star[0], wiring.letter(star), "e", 1 / ohm if ohm else SOLID_EARTH_SIEMENS)
        for each in found.windings
        for star, ohm in [(each.terminal.conductors[-1], each.earthing_ohm)]
        if star[1] and ohm.real >= 0 and not each.is_delta
    ]


def note_transformers(
    script: Script, found: list[DssTransformer], read: list[Transformer], notices: Notices
) -> None:
    reactances = ("xhl", "x12", "xscarray")
    if unstated := [t.element.name for t in found if script.given(t.element).keys().isdisjoint(reactances)]:
        text = (
            "Transformer {names} has no xhl, so OpenDSS's default of 7 % is used, where 4 to 5 % is usual. "
            "Give xhl if it is known."
        )
        notices.add(Notice("default-reactance", "assumption", text, names=unstated))
    if stiff := [each.name for each in read if abs(each.z_percent) < _LOW_IMPEDANCE_PERCENT]:
        text = (
            "Transformer {names} has an impedance below {percent:g} %, where 4 to 5 % is usual. It is used as "
            "given; a higher one would make the voltage vary more."
        )
        notices.add(
            Notice("stiff-transformer", "assumption", text, names=stiff, percent=_LOW_IMPEDANCE_PERCENT)
        )
