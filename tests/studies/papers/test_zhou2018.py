import numpy as np
import pandas as pd
import pytest

from studies.papers.zhou2018.trials import Trial


@pytest.fixture(scope="module")
def found(reproduce_small):
    """Without appliances and tanks, whose plans take most of the time."""
    return reproduce_small("zhou2018", {"households.appliances.share": 0, "households.water_heater.share": 0})


def test_no_pricing_beats_the_optimum_and_only_bill_sharing_has_many_losers(found):
    scores = found.tables["pricings"]
    assert scores["value_tapping"].max() <= 1 + 1e-3
    willing = scores.groupby("case")["participation"].mean()
    assert willing["Bill sharing"] < 0.8 < willing[["SDR", "MMR"]].min()


def test_flatness_is_measured_against_each_samples_peakiest_mechanism(found):
    assert (found.tables["techniques"].groupby("seed")["power_flatness"].min() == 0).all()


def test_step_control_saves_what_free_bids_lose(found):
    tapped = found.tables["techniques"].groupby("case")["value_tapping"].mean()
    assert tapped["Free bids"] < 0.2 < 0.5 < tapped["Step control"]


def test_the_chart_of_rounds_ends_at_the_cost_that_was_billed(found):
    billed = found.tables["techniques"].query("seed == 1").set_index("case")["cost"]
    for trace in found.figures()["rounds"].data:
        assert trace.y[-1] == pytest.approx(billed[trace.name], abs=0.05)


@pytest.mark.parametrize(("moves", "stops"), [([0.02, 0.0009, 0.03], 3), ([0.02, 0.001], np.inf)])
def test_the_paper_stops_at_the_first_round_in_which_prices_hold(moves, stops):
    rounds = pd.DataFrame({"price_move": [np.nan, *moves]}, index=range(1, len(moves) + 2))
    assert Trial(None, rounds).first_still_round == stops
