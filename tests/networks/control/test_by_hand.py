"""Cases on pure resistances, where V = V0 + R I and P = V I give the answer."""

import numpy as np
import pytest

from cosim.signals import NO_LIMIT
from networks.catalogue import CONTROLS
from networks.control.envelope import Envelope
from networks.control.least_curtailment import LeastCurtailment
from networks.control.lifo import LastInFirstOut
from networks.control.pro_rata import ProRata
from tests.networks.control.resistive import ResistiveGrid, reaching, wanting

every_control = pytest.mark.parametrize("control", [kind() for kind in CONTROLS.values()], ids=list(CONTROLS))

# Control aims 0.02 V inside a limit. Behind 0.5 ohm from 240 V:
MOST_EXPORT_KW = 252.98 * (252.98 - 240) / 0.5 / 1000
MOST_IMPORT_KW = 216.22 * (240 - 216.22) / 0.5 / 1000


def near(expected_kw):
    return pytest.approx(np.array(expected_kw, dtype=float), abs=0.025)


def curtailed(control, grid, schedule, order=None):
    return control.curtail(grid, schedule, np.arange(len(grid.ohms)) if order is None else np.array(order))


@every_control
def test_one_home_behind_one_resistance(control):
    grid = ResistiveGrid([None], 0.5)
    # 28.8 kW is the most that 240 V can push through 0.5 ohm, so 40 and 400 kW have no solution.
    cut = curtailed(control, grid, wanting([[-10], [-5], [15], [40], [400]]))
    assert cut.net_kw[:, 0] == near([-MOST_EXPORT_KW, -5, MOST_IMPORT_KW, MOST_IMPORT_KW, MOST_IMPORT_KW])
    assert cut.limit[:, 0].tolist() == [0, NO_LIMIT, 1, 1, 1]


@every_control
def test_a_cable_is_held_in_both_directions(control):
    cut = curtailed(control, ResistiveGrid([None], 0.1, amps=40), wanting([[-12], [12]]))
    assert cut.net_kw[:, 0] == near([-39.96 * (240 + 3.996) / 1000, 39.96 * (240 - 3.996) / 1000])


def test_pro_rata_takes_the_same_share_of_what_can_be_cut():
    grid = ResistiveGrid([None, 0], [0.5, 0])
    cut = curtailed(ProRata(), grid, wanting([[-8, -4], [11, 6]], inflexible_kw=1))
    flexible_kw = MOST_IMPORT_KW - 2
    assert cut.net_kw[0] == near([-MOST_EXPORT_KW * 2 / 3, -MOST_EXPORT_KW / 3])
    assert cut.net_kw[1] == near([1 + flexible_kw * 2 / 3, 1 + flexible_kw / 3])


def test_lifo_cuts_the_last_connected_contributor_first():
    grid = ResistiveGrid([None, 0, 0, None], [0.5, 0, 0, 0.1])
    cut = curtailed(LastInFirstOut(), grid, wanting([-4, -4, -4, -4]), order=[1, 2, 0, 3])
    assert cut.net_kw[0] == near([4 - MOST_EXPORT_KW, 0, -4, -4])


def test_least_curtailment_cuts_only_the_far_home():
    cut = curtailed(LeastCurtailment(), ResistiveGrid([None, 0], 0.25), wanting([-6, -6]))
    # With the far home at 252.98 V and the near one at v: 12.98 = 0.25 (6000 / v) + 2 (252.98 - v).
    near_v = np.roots([2, 12.98 - 2 * 252.98, -1500]).max()
    assert cut.net_kw[0] == near([-6, -252.98 * (252.98 - near_v) / 0.25 / 1000])


@every_control
def test_a_home_on_another_branch_of_an_overloaded_cable_is_not_cut(control):
    grid = ResistiveGrid([None, 0, 0], 0.05, amps=[500, 20, 500])
    cut = curtailed(control, grid, wanting([7, 7, 7]))
    assert (cut.net_kw[0] < 7).tolist() == [False, True, False]


@every_control
def test_a_home_with_little_effect_is_cut_only_if_that_removes_the_violation(control):
    grid = ResistiveGrid([None, 0], [0.04, 0.46])
    schedule = wanting([[10, 12], [10, 11], [10, 10]], inflexible_kw=np.array([[0, 2], [0, 11], [0, 10]]))
    cut = curtailed(control, grid, schedule)
    assert grid.check(schedule.curtailed_to(cut.net_kw)).within_limits.tolist() == [True, False, True]
    assert cut.net_kw[:2, 0].tolist() == [10, 10]
    assert 0 < cut.net_kw[2, 0] < 10


@every_control
def test_an_irremovable_violation_is_made_small_and_the_others_are_fixed(control):
    grid = ResistiveGrid([None, None, None], 0.5)
    cut = curtailed(control, grid, wanting([20, -10, 5], inflexible_kw=np.array([12, 0, 0])))
    assert cut.net_kw[0] == near([12, -MOST_EXPORT_KW, 5])


@every_control
def test_a_solution_that_needs_the_exporter_is_found(control):
    grid = ResistiveGrid([None, 0], [0.5, 0])
    schedule = wanting([90, -25], inflexible_kw=30)
    assert not grid.check(schedule.curtailed_to(schedule.firm_kw)).solved[0]
    assert curtailed(control, grid, schedule).net_kw[0] == near([25 + MOST_IMPORT_KW, -25])


@every_control
def test_with_no_solution_at_all_flexible_import_is_shed_and_export_kept(control):
    grid = ResistiveGrid([None, 0], [0.5, 0])
    cut = curtailed(control, grid, wanting([90, -1], inflexible_kw=60))
    assert cut.net_kw[0].tolist() == [60, -1]
    assert grid.limits.kind[cut.limit[0, 0]] == "under-voltage"


@pytest.mark.parametrize(
    ("rule", "export_kw", "import_kw"),
    [
        ("equal", [MOST_EXPORT_KW - 2, 2], [MOST_IMPORT_KW / 2] * 2),
        ("proportional", MOST_EXPORT_KW * np.array([0.8, 0.2]), MOST_IMPORT_KW * np.array([0.6, 0.4])),
    ],
)
def test_envelopes_share_the_room_by_their_rule(rule, export_kw, import_kw):
    signal = Envelope(rule=rule).open_day(ResistiveGrid([None, 0], [0.5, 0]), reaching([-8, -2], [12, 8]))
    assert -signal.min_kw[0] == near(export_kw)
    assert signal.max_kw[0] == near(import_kw)


def test_the_largest_total_goes_to_the_near_home():
    grid = ResistiveGrid([None, 0], [0.5, 0.5])
    signal = Envelope(rule="largest-total").open_day(grid, reaching([-8, -8], 0))
    assert signal.min_kw[0] == near([-MOST_EXPORT_KW, 0])


def test_a_fixed_envelope_ignores_the_network():
    signal = Envelope(rule="fixed", export_limit_kw=9).open_day(ResistiveGrid([None], 0.5), reaching(-20, 30))
    assert (signal.is_envelope, signal.min_kw.item(), signal.max_kw.item()) == (True, -9, 30)


@pytest.mark.parametrize("rule", ["equal", "proportional", "largest-total"])
@pytest.mark.parametrize("firm_kw", [12, 40], ids=["under-voltage", "no-solution"])
def test_unsafe_inflexible_demand_gets_the_tightest_import_limit(rule, firm_kw):
    signal = Envelope(rule=rule).open_day(ResistiveGrid([None], 0.5), reaching(firm_kw, firm_kw + 7, firm_kw))
    assert (signal.min_kw.item(), signal.max_kw.item()) == (0, firm_kw)
    assert signal.limit_behind_max.item() != NO_LIMIT


def test_each_end_of_an_envelope_names_its_own_limit():
    grid = ResistiveGrid([None], 0.5)
    signal = Envelope().open_day(grid, reaching(-15, 15))
    kinds = [grid.limits.kind[limit.item()] for limit in (signal.limit_behind_min, signal.limit_behind_max)]
    assert kinds == ["over-voltage", "under-voltage"]
