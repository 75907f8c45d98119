import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from studies.config.index_settings import IndexSettings
from studies.simulation import indices

SIX = ("value_tapping", "participation", "equality", "energy_balance", "power_flatness", "self_sufficiency")
# The community consumes 4, 2, 2 and 4 kW.
GENERATION_KW = np.array([0.0, 5.0, 2.0, 3.0])
NET_KW = np.array([4.0, -3.0, 0.0, 1.0])


@pytest.mark.parametrize(
    ("six", "published"),
    [
        ((0.88, 1.00, 0.52, 0.61, 0.57, 0.97), (0.79, 0.71, 0.75)),
        ((0.02, 0.75, 0.59, 0.47, 0.66, 0.71), (0.45, 0.61, 0.53)),
    ],
)
def test_weights_of_a_third_rounded_down_give_zhous_table_2(six, published):
    settings = IndexSettings(economic_weights=(0.33,) * 3, technical_weights=(0.33,) * 3)
    weighted = settings.weighted(dict(zip(SIX, six, strict=True)))
    assert list(weighted.values()) == pytest.approx(published, abs=0.005)


def test_the_default_weights_let_a_perfect_case_score_one():
    assert IndexSettings().weighted(dict.fromkeys(SIX, 1.0))["overall"] == pytest.approx(1)


def test_each_weight_goes_with_its_index():
    settings = IndexSettings(
        economic_weights=(0.5, 0.3, 0.2), technical_weights=(0, 0.1, 0.9), overall_weights=(1, 0)
    )
    weighted = settings.weighted(dict(zip(SIX, (1, 10, 100, 1, 10, 100), strict=True)))
    assert weighted == pytest.approx({"economic": 23.5, "technical": 91, "overall": 23.5})


def test_weights_must_add_up():
    with pytest.raises(InputError, match="add up to 1"):
        IndexSettings(overall_weights=(0.5, 0.6))


@pytest.mark.parametrize(
    ("cost", "retail", "optimal", "expected"),
    [(7, 10, 6, 0.75), (-4, -2, -6, 0.5), (12, 10, 6, -0.5), (9, 10, 10, 0)],
)
def test_value_tapping(cost, retail, optimal, expected):
    assert indices.value_tapping(cost, retail, optimal) == pytest.approx(expected)


def test_participation_counts_homes_that_are_no_worse_off():
    assert indices.participation(np.array([1, 2, 2.001, 2.1]), np.full(4, 2.0)) == 0.75


@given(st.lists(st.integers(-50, 50), min_size=2, max_size=8).filter(lambda costs: len(set(costs)) > 1))
def test_equality_is_eq_19_written_out(costs):
    incomes = -np.array(costs, dtype=float)
    incomes += abs(min(incomes.min(), 0))
    inequality = np.abs(incomes[:, None] - incomes).sum() / (2 * len(costs) * incomes.sum())
    assert indices.equality(np.array(costs, dtype=float)) == pytest.approx(1 - inequality)


def test_equal_costs_are_equality():
    assert indices.equality(np.full(3, 2.0)) == 1


def test_the_technical_indices_by_hand():
    assert indices.energy_balance(NET_KW, GENERATION_KW) == pytest.approx(1 - 8 / (12 + 10))
    assert indices.self_sufficiency(NET_KW, GENERATION_KW) == pytest.approx(1 - 5 / 12)
    assert indices.self_consumption(NET_KW, GENERATION_KW.sum()) == pytest.approx(0.7)
    assert indices.peak_to_average(-NET_KW) == pytest.approx(2)


def test_flatness_depends_on_what_a_case_is_compared_with():
    assert [indices.power_flatness(NET_KW, peakiest) for peakiest in (2, 8)] == pytest.approx([0, 0.75])


def test_fairness_runs_from_one_home_served_to_all_alike():
    assert indices.fairness(np.array([0.6, 0, 0, 0])) == pytest.approx(0.25)
    assert indices.fairness(np.full(4, 0.6)) == pytest.approx(1)
