"""The loop's promises, with a market of cars and PV small enough to follow by hand."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import Curtailment, Schedule
from cosim.loop import run_day
from cosim.signals import NO_LIMIT
from networks.catalogue import CONTROLS
from networks.control.envelope import Envelope
from networks.control.lifo import LastInFirstOut
from networks.control.pro_rata import ProRata
from tests.networks.control.resistive import ResistiveGrid, reaching

CHARGER_KW = 7.0
MOST_EXPORT_KW = 252.98 * (252.98 - 240) / 0.5 / 1000
MOST_IMPORT_KW = 216.22 * (240 - 216.22) / 0.5 / 1000


@dataclass
class Plan:
    schedule: Schedule
    signal: object


class Street:
    """Steps are hours. Cars charge as early as their caps allow, and catch up when delivery cuts them."""

    def __init__(self, homes, steps, demand_kw=0.0, pv_kw=0.0, car_kwh=0.0, heeds_caps=True):
        self.demand_kw, self.pv_kw = (np.full((steps, homes), kw, dtype=float) for kw in (demand_kw, pv_kw))
        self.car_kwh, self.heeds_caps = np.full(homes, car_kwh, dtype=float), heeds_caps
        lowest_kw = self.demand_kw - self.pv_kw
        self.reach = reaching(lowest_kw, self.demand_kw + CHARGER_KW * (self.car_kwh > 0), lowest_kw.clip(0))

    def clear(self, signal):
        return Plan(StreetDelivery(self, signal).schedule, signal)

    def deliver(self, plan, caps):
        return StreetDelivery(self, plan.signal)


class StreetDelivery:
    def __init__(self, street, signal):
        self.street, self.signal, self.done = street, signal, 0
        self.car_kw, self.pv_kw = np.zeros_like(street.pv_kw), street.pv_kw.copy()
        self.kvar = np.zeros_like(street.pv_kw)
        self._want_the_rest()

    @property
    def unmet_kwh(self):
        return self.street.car_kwh - self.car_kw.sum(axis=0)

    @property
    def schedule(self):
        inflexible_kw = self.street.demand_kw - self.pv_kw
        net_kw, held_back_kw = inflexible_kw + self.car_kw, self.street.pv_kw - self.pv_kw
        return Schedule(net_kw, self.kvar, inflexible_kw.clip(0), self.pv_kw.copy(), 0 * net_kw, held_back_kw)

    def _want_the_rest(self):
        self.car_kw[self.done :], self.pv_kw[self.done :] = 0, self.street.pv_kw[self.done :]
        for step in range(self.done, len(self.car_kw)):
            self.car_kw[step] = np.minimum(self.unmet_kwh, CHARGER_KW)
            if self.street.heeds_caps:
                self._move_to(
                    step, self.schedule.net_kw[step].clip(self.signal.min_kw[step], self.signal.max_kw[step])
                )

    def accept(self, net_kw):
        self._move_to(self.done, net_kw[0])
        self.done += 1
        self._want_the_rest()

    def adjust_inverters(self, pv_change_kw, kvar_change):
        self.pv_kw, self.kvar = self.pv_kw + pv_change_kw, self.kvar + kvar_change

    def _move_to(self, step, net_kw):
        change_kw = net_kw - self.schedule.net_kw[step]
        self.pv_kw[step] -= change_kw.clip(0)
        self.car_kw[step] = (self.car_kw[step] + change_kw.clip(max=0)).clip(0)


def two_homes(**limits):
    return ResistiveGrid([None, 0], [0.5, 0], **limits)


def passes(grid, outcome):
    return grid.check(outcome.delivery.schedule).within_limits.tolist()


def test_with_no_operator_the_network_is_only_measured():
    grid = two_homes()
    outcome = run_day(Street(2, 3, car_kwh=7), grid, None, max_rounds=5)
    assert outcome.violating_steps == (1,)
    assert outcome.delivery.schedule.net_kw[0].tolist() == [7, 7]
    assert passes(grid, outcome) == [False, True, True]


def test_a_feeder_with_room_is_left_alone():
    outcome = run_day(Street(2, 3, demand_kw=1, car_kwh=3), two_homes(), ProRata(), max_rounds=5)
    assert outcome.violating_steps == (0,)
    assert np.isinf(outcome.signals[0].max_kw).all()
    assert (outcome.real_time_cuts.limit == NO_LIMIT).all()


def test_cars_plan_again_under_caps_and_agree_in_the_second_round():
    # Capping only the violating hours would chase the cars through the night, an hour or two a round.
    grid = two_homes()
    outcome = run_day(Street(2, 12, car_kwh=49), grid, ProRata(), max_rounds=10)
    assert outcome.violating_steps == (7, 0)
    assert outcome.delivery.unmet_kwh == pytest.approx(0)
    assert outcome.delivery.schedule.net_kw[:9] == pytest.approx(MOST_IMPORT_KW / 2, abs=0.02)
    assert (outcome.real_time_cuts.limit == NO_LIMIT).all()


def test_at_the_round_limit_real_time_curtailment_holds_and_stored_energy_follows():
    grid = two_homes()
    outcome = run_day(Street(2, 2, car_kwh=12), grid, ProRata(), max_rounds=1)
    # The second hour was safe as planned, and is not once the cars try to catch up.
    assert outcome.violating_steps == (1,)
    assert passes(grid, outcome) == [True, True]
    assert (outcome.real_time_cuts.limit != NO_LIMIT).all()
    assert outcome.delivery.unmet_kwh == pytest.approx(12 - MOST_IMPORT_KW, abs=0.03)


def test_a_market_that_ignores_caps_is_not_asked_again():
    grid = two_homes()
    outcome = run_day(Street(2, 2, pv_kw=5, heeds_caps=False), grid, ProRata(), max_rounds=10)
    assert outcome.violating_steps == (2, 2)
    assert passes(grid, outcome) == [True, True]


@pytest.mark.parametrize(("demand_kw", "solved"), [(6, True), (30, False)])
def test_what_no_device_can_remove_stays_a_violation(demand_kw, solved):
    grid = two_homes()
    outcome = run_day(Street(2, 2, demand_kw=[[demand_kw], [1]], car_kwh=3), grid, ProRata(), max_rounds=10)
    delivered = outcome.delivery.schedule
    assert outcome.violating_steps == (1, 1)
    assert delivered.net_kw.tolist() == [[demand_kw] * 2, [4, 4]]
    assert grid.check(delivered).solved.tolist() == [solved, True]
    assert passes(grid, outcome) == [False, True]


def test_a_nan_in_a_solved_step_is_no_pass():
    class Faulty(ResistiveGrid):
        def check(self, schedule):
            state = super().check(schedule)
            state.values[:, 0] = np.nan
            return state

    grid = Faulty([None], 0.5)
    outcome = run_day(Street(1, 2, demand_kw=1, car_kwh=1), grid, ProRata(), max_rounds=3)
    assert set(outcome.violating_steps) == {2}
    assert passes(grid, outcome) == [False, False]


def test_caps_act_at_the_meter_so_a_home_may_use_what_it_cannot_export():
    outcome = run_day(Street(2, 1, demand_kw=2, pv_kw=7), two_homes(), ProRata(), max_rounds=5)
    assert outcome.delivery.pv_kw == pytest.approx(2 + MOST_EXPORT_KW / 2, abs=0.02)


def test_pv_held_back_by_a_needless_cap_is_released_up_to_the_limit():
    class Timid(ProRata):
        def respond(self, grid, schedule, state, signal):
            return replace(signal, min_kw=np.full_like(signal.min_kw, -1))

    grid = two_homes()
    outcome = run_day(Street(2, 2, pv_kw=[[5], [2]]), grid, Timid(), max_rounds=5)
    assert outcome.plans[-1].schedule.net_kw == pytest.approx(-1)
    assert outcome.delivery.pv_kw[:, 0] == pytest.approx([MOST_EXPORT_KW / 2, 2], abs=0.02)
    assert passes(grid, outcome) == [True, True]


def test_the_record_of_cuts_leaves_out_what_was_released():
    first_answer = [Curtailment(np.zeros((1, 2)), np.zeros((1, 2), int))]

    class Rash(LastInFirstOut):
        def curtail(self, *question):
            return first_answer.pop() if first_answer else super().curtail(*question)

    outcome = run_day(Street(2, 1, pv_kw=5), two_homes(), Rash(), max_rounds=1)
    assert outcome.real_time_cuts.net_kw[0] == pytest.approx([-5, 5 - MOST_EXPORT_KW], abs=0.02)
    assert outcome.real_time_cuts.limit.tolist() == [[NO_LIMIT, 0]]


def test_pv_is_not_released_on_an_operators_word_alone():
    class Careless(ProRata):
        def curtail(self, grid, schedule, connection_order):
            return Curtailment(schedule.net_kw, np.full(schedule.net_kw.shape, NO_LIMIT))

        def open_day(self, grid, reach):
            return replace(super().open_day(grid, reach), min_kw=np.full_like(reach.firm_kw, -1))

    grid = two_homes()
    assert passes(grid, run_day(Street(2, 1, pv_kw=5), grid, Careless(), max_rounds=5)) == [True]


def test_an_envelope_holds_in_delivery_whatever_room_there_is():
    outcome = run_day(Street(2, 1, pv_kw=3), two_homes(), Envelope(rule="fixed", export_limit_kw=1), 5)
    assert outcome.delivery.schedule.net_kw.tolist() == [[-1, -1]]


@given(st.sampled_from(sorted(CONTROLS)), st.integers(0, 10_000), st.integers(1, 4))
def test_any_day_ends_within_limits_with_demand_served_and_caps_only_tightening(name, seed, max_rounds):
    random = np.random.default_rng(seed)
    grid = ResistiveGrid([None, 0, 1, 0], random.uniform(0.05, 0.3, 4), amps=60)
    street = Street(
        4, 5, random.uniform(0, 2, (5, 4)), random.uniform(0, 9, (5, 4)), random.uniform(0, 25, 4)
    )
    outcome, again = (run_day(street, grid, CONTROLS[name](), max_rounds) for _ in range(2))
    delivery = outcome.delivery
    assert all(passes(grid, outcome))
    assert len(outcome.plans) <= max_rounds
    assert (delivery.pv_kw >= -1e-9).all() and (delivery.pv_kw <= street.pv_kw + 1e-9).all()
    assert (delivery.schedule.net_kw >= street.reach.lowest_kw - 1e-9).all()
    for before, after in zip(outcome.signals, outcome.signals[1:], strict=False):
        assert (before.min_kw <= after.min_kw).all() and (after.min_kw <= 0).all()
        assert (before.max_kw >= after.max_kw).all() and (after.max_kw >= 0).all()
    assert np.array_equal(delivery.schedule.net_kw, again.delivery.schedule.net_kw)
