from pathlib import Path

import pytest

from studies.papers import long2018
from studies.papers.bench import Bench
from studies.papers.long2018 import community, customers
from studies.papers.long2018.cases import Cases, Variant


@pytest.fixture(scope="module")
def cases_and_bench():
    """Battery sizes and bills, as `--quick` runs them."""
    bench = Bench(Path(long2018.__file__).parent, quick=True)
    cases = Cases(bench)
    community.battery_sizes(bench, cases)
    customers.bills(bench, cases)
    return cases, bench


def test_without_batteries_the_saving_is_ten_pence_for_each_kwh_kept_in_the_community(cases_and_bench):
    year = cases_and_bench[0].year(Variant(0))
    exported_share = 1 - year.metrics.loc["retail", "self_consumption"]
    shared_kwh = year.homes["export_kwh"].mean() * year.gain("self_consumption") / exported_share
    assert -year.gain("cost_per_home") == pytest.approx(0.10 * shared_kwh)


def test_sharing_and_storage_both_lower_the_cost_as_in_table_1(cases_and_bench):
    table = cases_and_bench[1].tables["battery-sizes"][0]
    costs = table.pivot(index="battery_kwh", columns="case", values="cost_per_home").dropna()
    assert (costs["trading"] < costs["retail"]).all()
    assert (costs.diff().iloc[1:] < 0).all(axis=None)


def test_the_homes_savings_add_up_to_the_community_saving(cases_and_bench):
    cases, bench = cases_and_bench
    homes = bench.tables["bills"][0]
    assert (len(homes), homes["is_prosumer"].sum()) == (100, 40)
    assert homes["saving"].mean() == pytest.approx(-cases.year(Variant()).gain("cost_per_home"))
