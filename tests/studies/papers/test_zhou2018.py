from pathlib import Path

import pytest

from studies.papers import zhou2018
from studies.papers.harness import Harness
from studies.papers.zhou2018 import mechanisms, techniques
from studies.papers.zhou2018.trials import Trials


@pytest.fixture(scope="module")
def harness():
    """The base case and the four ways of bidding, as `--quick` runs them."""
    harness = Harness(Path(zhou2018.__file__).parent, quick=True)
    trials = Trials(harness)
    mechanisms.base_case(harness, trials)
    techniques.four_ways(harness, trials)
    return harness


def test_the_pricings_rank_as_published_and_none_beats_the_optimum(harness):
    ours = harness.tables["pricings"][0].query("source == 'ours'")
    assert list(ours["case"]) == ["SDR", "MMR", "Bill sharing", "Conventional"]
    assert ours["overall"].iloc[:3].is_monotonic_decreasing
    assert ours["value_tapping"].is_monotonic_decreasing
    assert ours["value_tapping"].max() <= 1
    assert harness.claims[0].holds


def test_flatness_is_measured_against_one_peakiest_mechanism(harness):
    flatness = harness.tables["techniques"][0]["power_flatness"]
    assert (flatness == 0).sum() == 1
    assert flatness.min() == 0


def test_step_control_saves_what_free_bids_lose(harness):
    ours = harness.tables["techniques"][0].set_index("case")
    assert not ours["converged"]["Free bids"]
    assert ours["value_tapping"]["Free bids"] < 0.2 < 0.75 < ours["value_tapping"]["Step control"]


def test_the_chart_of_rounds_ends_at_the_cost_that_was_billed(harness):
    billed = harness.tables["techniques"][0].set_index("case")["cost"]
    for trace in harness.figures["rounds"][0].data:
        assert trace.y[-1] == pytest.approx(billed[trace.name], abs=0.05)
