"""Every remedy that a feeder allows. Works are one choice at each site."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from cosim.arrays import Complexes, Floats
from networks.feeder import Feeder
from networks.model import changes
from networks.model.cable_data import cable_ratings_a
from networks.model.supply import read_supply
from networks.model.taps import tap_positions
from studies.planning.inputs.catalogue import Cable, Catalogue, Transformer
from studies.planning.inputs.costs import Costs
from studies.planning.works.cable_runs import find_sections

TAP, PHASE, CABLE, TRANSFORMER = "tap", "phase", "cable", "transformer"
MOST_CIRCUITS = 3

Works: TypeAlias = tuple[int, ...]
"""The choice at each site. 0 leaves it as built."""


@dataclass(frozen=True, eq=False)
class Choice:
    label: str
    setting: int | str | Cable | Transformer | None = None
    """A tap position, a phase, or an item of the catalogue. None keeps the equipment that is there."""
    circuits: int = 1
    """Side by side. With no `setting`, 2 is the cable that is there, overlaid with another of the same."""
    cost_factor: float = 1.0
    voltage_ratio: float = 1.0
    """Of the no-load voltage to that as built."""
    ohm: Complexes = field(default_factory=lambda: np.empty((2, 0), complex))
    """[positive and zero sequence, the site's sections]"""
    rating_a: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Site:
    remedy: str
    element: str
    choices: tuple[Choice, ...]
    """As built first. Cables and transformers follow in rising order of rating."""
    sections: tuple[int, ...] = ()
    cables: tuple[str, ...] = ()
    length_km: float = 0.0

    def cost(self, before: int, after: int, costs: Costs) -> float:
        """Infinite for going back to a smaller cable or transformer."""
        old, new = self.choices[before], self.choices[after]
        if before == after:
            return 0.0
        if self.remedy in (TAP, PHASE):
            return costs[self.remedy]
        if after < before or (before and new.setting is None):
            return np.inf
        if self.remedy == TRANSFORMER:
            return costs[TRANSFORMER] * new.cost_factor
        laid = new.circuits - (old.circuits if old.setting == new.setting else 0)
        return costs["cable_job"] + costs[CABLE] * self.length_km * new.cost_factor * laid


class Menu:
    """The sites of one feeder. The transformer counts as one more section, the last, which feeds everyone."""

    def __init__(self, feeder: Feeder, catalogue: Catalogue) -> None:
        self.feeder, self.sections = feeder, find_sections(feeder)
        line = feeder.net.line
        self._line_ohm = (
            np.array(
                [line.r_ohm_per_km + 1j * line.x_ohm_per_km, line.r0_ohm_per_km + 1j * line.x0_ohm_per_km]
            )
            * (line.length_km / line.parallel).to_numpy()
        )
        self._km, self._parallel = line.length_km.to_numpy(), line.parallel.to_numpy()
        self._rating_a, self._names = cable_ratings_a(line), line.name.to_numpy()
        self._types = line.std_type.fillna("").to_numpy()
        runs = [self._run(sections, catalogue) for sections in self.sections.runs]
        transformer = self._transformer(catalogue)
        self.sites = (*self._tap(), *self._phases(), *runs, *transformer)
        self.nothing: Works = (0,) * len(self.sites)
        self._as_built = self._run_as_built(tuple(range(len(self.sections.lines))))
        self._supply = transformer[0].choices[0] if transformer else None

    def chosen(self, works: Works, remedy: str) -> Iterator[tuple[Site, Choice]]:
        for site, choice in zip(self.sites, works, strict=True):
            if choice and site.remedy == remedy:
                yield site, site.choices[choice]

    def cost(self, before: Works, after: Works, costs: Costs) -> float:
        each = zip(self.sites, before, after, strict=True)
        return sum(site.cost(old, new, costs) for site, old, new in each if old != new)

    def voltage_ratio(self, works: Works) -> float:
        return next((choice.voltage_ratio for _, choice in self.chosen(works, TAP)), 1.0)

    def equipment(self, works: Works) -> tuple[Complexes, Floats]:
        """The impedances [2, sections] and ratings [sections] with these works done."""
        ohm = np.column_stack([self._as_built.ohm, self._supply.ohm if self._supply else np.zeros(2)])
        rating_a = np.append(self._as_built.rating_a, self._supply.rating_a if self._supply else np.inf)
        for site, choice in (*self.chosen(works, CABLE), *self.chosen(works, TRANSFORMER)):
            ohm[:, list(site.sections)], rating_a[list(site.sections)] = choice.ohm, choice.rating_a
        return ohm.astype(complex), rating_a

    def applied(self, works: Works, feeder: Feeder) -> Feeder:
        """`feeder`, which has this menu's cables and homes, with the works done."""
        replaced: dict[Cable, list[str]] = defaultdict(list)
        added: dict[int, list[str]] = defaultdict(list)
        for site, choice in self.chosen(works, CABLE):
            if isinstance(choice.setting, Cable):
                replaced[choice.setting] += site.cables
            for circuit in range(1, choice.circuits):
                added[circuit] += site.cables
        for cable, names in replaced.items():
            feeder = changes.with_cables_replaced(
                feeder, names, *cable.ohm_per_km, cable.rating_a, cable.name
            )
        for names in added.values():
            feeder = changes.with_cables_doubled(feeder, names)
        for _, choice in (*self.chosen(works, TRANSFORMER), *self.chosen(works, TAP)):
            if isinstance(new := choice.setting, Transformer):
                feeder = changes.with_transformer(feeder, new.rating_kva, new.impedance_percent)
            elif isinstance(new, int):
                feeder = changes.with_tap(feeder, new)
        moves = {site.element: choice.label for site, choice in self.chosen(works, PHASE)}
        return changes.with_phases(feeder, moves) if moves else feeder

    def _tap(self) -> list[Site]:
        net = self.feeder.net
        if len(positions := tap_positions(net)) < 2:
            return []
        now, built_v = int(np.nan_to_num(net.trafo.tap_pos.iloc[0])), read_supply(net).no_load_v
        choices = [Choice(str(now))]
        for position in sorted(set(positions) - {now}, key=lambda each: abs(each - now)):
            ratio = read_supply(changes.with_tap(self.feeder, position).net).no_load_v / built_v
            choices.append(Choice(str(position), position, voltage_ratio=ratio))
        return [Site(TAP, str(net.trafo.name.iloc[0]), tuple(choices))]

    def _phases(self) -> Iterator[Site]:
        """A home whose phase is only a guess cannot be told to move."""
        for home, possible in zip(self.feeder.customers, changes.possible_phases(self.feeder), strict=True):
            others = sorted(set(possible) - {home.phase})
            if home.is_home and len(home.phase) == 1 and not home.is_phase_assumed and others:
                yield Site(PHASE, home.name, tuple(Choice(each, each) for each in (home.phase, *others)))

    def _run_as_built(self, sections: tuple[int, ...], extra: int = 0, label: str = "") -> Choice:
        more = 1 + extra / self._parallel
        rows = [self.sections.lines[section] for section in sections]
        ohm = np.array([(self._line_ohm[:, each] / more[each]).sum(axis=1) for each in rows]).reshape(-1, 2).T
        rating_a = np.array([(self._rating_a[each] * more[each]).min() for each in rows])
        return Choice(label, None, 1 + extra, ohm=ohm, rating_a=rating_a)

    def _run(self, sections: tuple[int, ...], catalogue: Catalogue) -> Site:
        rows = np.concatenate([self.sections.lines[section] for section in sections])
        km = np.array([self._km[self.sections.lines[section]].sum() for section in sections])
        types = Counter(self._types[rows].tolist())
        weakest = rows[self._rating_a[rows].argmin()]
        name = f"{self._types[weakest] or 'cable'}{' and others' * (len(types) > 1)}"
        built = self._run_as_built(sections, label=f"{name} ({self._rating_a[weakest]:.0f} A)")
        choices = []
        sizes = [(cable, 1) for cable in catalogue.cables]
        sizes += [(cable, count) for cable in catalogue.cables[-1:] for count in range(2, MOST_CIRCUITS + 1)]
        for cable, count in sizes:
            ohm = np.outer(cable.ohm_per_km, km / count).astype(complex)
            amps = cable.rating_a * count
            if amps > built.rating_a.min() or ohm[0].real.sum() < 0.99 * built.ohm[0].real.sum():
                label = f"{f'{count} × ' * (count > 1)}{cable.name} ({amps:.0f} A)"
                choices.append(Choice(label, cable, count, cable.cost_factor, 1, ohm, np.full(len(km), amps)))
        if catalogue.cables:
            # A second cable like the first is priced as the catalogue's nearest in size.
            one_a = (self._rating_a / self._parallel)[rows].max()
            like = next((each for each in catalogue.cables if each.rating_a >= one_a), catalogue.cables[-1])
            both = self._run_as_built(sections, 1)
            label = f"{name}, overlaid with the same ({both.rating_a.min():.0f} A)"
            choices.append(Choice(label, None, 2, like.cost_factor, 1, both.ohm, both.rating_a))
        choices.sort(key=lambda choice: choice.rating_a.min())
        cables = tuple(map(str, self._names[rows]))
        element = cables[0] if len(cables) == 1 else f"{cables[0]} to {cables[-1]}"
        return Site(CABLE, element, (built, *choices), sections, cables, float(km.sum()))

    def _transformer(self, catalogue: Catalogue) -> list[Site]:
        if self.feeder.net.trafo.empty:
            return []
        old = self.feeder.net.trafo.iloc[0]
        angle = np.exp(1j * np.arccos(old.vkr_percent / old.vk_percent))

        def choice(new: Transformer | None, kva: float, percent: float, derating: float = 1.0) -> Choice:
            ohm = np.full((2, 1), angle * percent / 100 * 1000 * old.vn_lv_kv**2 / kva)
            rating_a = np.array([derating * kva / (np.sqrt(3) * old.vn_lv_kv)])
            label, factor = (new.name, new.cost_factor) if new else (f"{kva:g} kVA", 1.0)
            return Choice(label, new, 1, factor, 1, ohm, rating_a)

        built_kva = 1000 * old.sn_mva * old.parallel
        larger = [each for each in catalogue.transformers if each.rating_kva > built_kva * old.df]
        choices = [choice(None, built_kva, old.vk_percent, old.df)]
        choices += [choice(each, each.rating_kva, each.impedance_percent) for each in larger]
        return [Site(TRANSFORMER, str(old["name"]), tuple(choices), (len(self.sections.lines),))]
