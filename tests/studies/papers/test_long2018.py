from pathlib import Path

import pytest

from studies.papers import long2018
from studies.papers.harness import Harness
from studies.papers.long2018 import community, customers
from studies.papers.long2018.cases import Cases, Variant


@pytest.fixture(scope="module")
def cases_and_harness():
    """Battery sizes and bills, as `--quick` runs them."""
    harness = Harness(Path(long2018.__file__).parent, quick=True)
    cases = Cases(harness)
    community.battery_sizes(harness, cases)
    customers.bills(harness, cases)
    return cases, harness


def test_without_batteries_the_saving_is_ten_pence_for_each_kwh_kept_in_the_community(cases_and_harness):
    year = cases_and_harness[0].year(Variant(0))
    exported_share = 1 - year.metrics.loc["retail", "self_consumption"]
    shared_kwh = year.homes["export_kwh"].mean() * year.gain("self_consumption") / exported_share
    assert -year.gain("cost_per_home") == pytest.approx(0.10 * shared_kwh)


def test_sharing_and_storage_both_lower_the_cost_as_in_table_1(cases_and_harness):
    table = cases_and_harness[1].tables["battery-sizes"][0]
    costs = table.pivot(index="battery_kwh", columns="case", values="cost_per_home").dropna()
    assert (costs["trading"] < costs["retail"]).all()
    assert (costs.diff().iloc[1:] < 0).all(axis=None)


def test_the_homes_savings_add_up_to_the_community_saving(cases_and_harness):
    cases, harness = cases_and_harness
    homes = harness.tables["bills"][0]
    assert (len(homes), homes["is_prosumer"].sum()) == (100, 40)
    assert homes["saving"].mean() == pytest.approx(-cases.year(Variant()).gain("cost_per_home"))
