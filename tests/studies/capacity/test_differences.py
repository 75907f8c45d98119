import pandas as pd
import pytest
from scipy.stats import ttest_rel

from studies.capacity.differences import paired_differences

RETAIL = [10, 30, 20, 25, 12, 18, 40, 22]


def capacities(trading, feeder="a"):
    rows = {"retail": RETAIL[: len(trading)], "trading": trading}
    table = pd.DataFrame(rows).rename_axis("sample").reset_index()
    return table.melt("sample", var_name="case", value_name="homes").assign(feeder=feeder)


@pytest.mark.parametrize(
    ("trading", "distinguishable"),
    [([11, 32, 21, 26, 12, 20, 41, 23], True), ([11, 28, 21, 25, 12, 20, 39, 23], False)],
)
def test_the_interval_is_that_of_the_paired_t_test(trading, distinguishable):
    (row,) = paired_differences(capacities(trading)).itertuples()
    expected = ttest_rel(trading, RETAIL).confidence_interval()
    assert (row.mean_homes_low, row.mean_homes_high) == pytest.approx(tuple(expected))
    assert row.distinguishable == distinguishable


@pytest.mark.parametrize("trading", [[11], [11, 31]])
def test_a_few_samples_that_agree_prove_nothing(trading):
    assert not paired_differences(capacities(trading)).distinguishable.any()


def test_a_fleet_is_added_up_sample_by_sample():
    fleet = pd.concat([capacities([11, 33, 20], "a"), capacities([12, 30, 23], "b")])
    whole = paired_differences(fleet).iloc[0]
    assert whole[["feeder", "samples", "mean_homes_low", "mean_homes_high"]].tolist() == ["", 3, 3, 3]
