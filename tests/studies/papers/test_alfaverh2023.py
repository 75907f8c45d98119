import numpy as np
import pytest

from households.devices.household_types import HouseholdType
from studies.papers.alfaverh2023.sizes import sampled_types


@pytest.fixture(scope="module")
def found(reproduce_small):
    """Managers ignore local prices here, so that every pricing bills the same schedules."""
    smaller = {"time.days": 1, "time.step_minutes": 30, "feeder.source": "street-40"}
    return reproduce_small("alfaverh2023", smaller | {"market.rules.local_prices": False})


def test_for_equal_schedules_the_pricings_share_out_one_saving_less_what_the_coordinator_keeps(found):
    saved = found.tables["homes"].sum(numeric_only=True)
    assert saved[["mmr", "bill-sharing"]].to_numpy() == pytest.approx(saved["sdr"])
    assert 0 < saved["alpha-beta"] < saved["sdr"]
    assert len(found.tables["savings-by-type"]) == 6
    sold = found.tables["exchange"].sum(numeric_only=True)
    assert sold["unmanaged_export_kw"] > sold["managed_export_kw"] > sold["trading_export_kw"]


def test_the_11_bus_feeder_passes_five_per_cent_unless_it_is_checked(found):
    highest_pu = found.tables["11-bus-voltages"].set_index("bus")
    assert list(highest_pu.index[highest_pu["trading_max_pu"] > 1.05]) == [2, 4, 5, 10]
    assert highest_pu["trading-constrained_max_pu"].max() <= 1.05


def test_sampled_sizes_have_the_published_means_and_spreads():
    everything = [HouseholdType(name="all", pv=True, battery=True, ev=True)]
    homes = [home for seed in range(40) for home in sampled_types(everything, seed)]
    daily_km = np.array([home["ev"]["weekly_miles"] for home in homes]) * 1.609344 / 7
    assert (daily_km.mean(), daily_km.std()) == pytest.approx((39.9, 10), abs=1)
    assert np.mean([home["battery"]["kwh"] for home in homes]) / 0.6 == pytest.approx(4.2, abs=0.1)
    assert all(0.65 <= home["ev"]["ready_share"] <= 0.8 for home in homes)
