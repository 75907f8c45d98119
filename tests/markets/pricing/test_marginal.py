from dataclasses import replace

import numpy as np
import pytest

from markets.pricing.marginal import Marginal
from tests.markets.meters import readings_of

NET_KW = [[3, -1], [1, -4], [2, -2]]


def test_from_meters_alone_the_price_is_that_of_one_more_kwh():
    settlement = Marginal().settle(readings_of(NET_KW))
    assert settlement.buy == pytest.approx([0.15, 0.05, 0.10])
    assert settlement.bills == pytest.approx([0.45 + 0.05 + 0.2, -0.15 - 0.2 - 0.2])
    assert settlement.tables["network_prices"].empty


def test_a_step_delivered_out_of_balance_is_shared_by_energy_traded():
    settlement = Marginal().settle(replace(readings_of([[3, -1]]), energy_price=np.array([0.11])))
    assert settlement.parts["imbalance"] == pytest.approx([0.06, 0.02])
    assert settlement.coordinator_surplus == pytest.approx(0)


@pytest.mark.parametrize("hand_back", [False, True])
def test_congestion_income_stays_with_the_coordinator_unless_handed_back(hand_back):
    readings = replace(readings_of(NET_KW), network_price=np.array([[0, 0], [-0.01, -0.05], [0, 0]]))
    settlement = Marginal(hand_back=hand_back).settle(readings)
    assert settlement.parts["congestion"] == pytest.approx([-0.01, 0.2])
    assert settlement.coordinator_surplus == pytest.approx(0 if hand_back else 0.19)
    assert settlement.tables["network_prices"].to_numpy().tolist() == [
        [1, "home 0", -0.01],
        [1, "home 1", -0.05],
    ]
