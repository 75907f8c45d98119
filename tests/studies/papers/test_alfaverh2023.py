from pathlib import Path

import pytest

from studies.papers import alfaverh2023
from studies.papers.alfaverh2023 import feeder, managers, prices
from studies.papers.alfaverh2023.scenarios import run_scenario
from studies.papers.harness import Harness


@pytest.fixture
def harness():
    return Harness(Path(alfaverh2023.__file__).parent, quick=True)


def test_the_pricings_share_out_one_saving_less_what_the_coordinator_keeps(harness):
    scenario = run_scenario(harness, seed=1)
    saved = scenario.homes[["sdr", "mmr", "bill-sharing"]].sum().to_numpy()
    assert saved == pytest.approx(scenario.homes["alpha-beta"].sum() + scenario.coordinator_income)
    assert scenario.coordinator_income > 0

    prices.compare(harness, [scenario])
    managers.compare(harness, [scenario])
    assert len(harness.tables["savings-by-type"][0]) == 6
    sold = harness.tables["exchange"][0].sum(numeric_only=True)
    assert sold["unmanaged_export_kw"] > sold["managed_export_kw"] > sold["trading_export_kw"]


def test_the_11_bus_feeder_passes_five_per_cent_unless_it_is_checked(harness):
    feeder.compare(harness)
    highest_pu = harness.tables["11-bus-voltages"][0].set_index("bus")
    assert list(highest_pu.index[highest_pu["trading_max_pu"] > 1.05]) == [2, 4, 5, 10]
    assert highest_pu["trading-constrained_max_pu"].max() <= 1.05
    assert all(claim.holds for claim in harness.claims)
