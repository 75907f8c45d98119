import numpy as np
import pytest

from markets.pricing.bill_sharing import BillSharing
from markets.pricing.mmr import MidMarketRate
from markets.pricing.retail import Retail
from markets.pricing.sdr import SupplyDemandRatio
from tests.markets.meters import readings_of


def test_retail_bills_each_home_alone():
    settlement = Retail().settle(readings_of([[4, -3], [-1, 2]]))
    assert settlement.bills == pytest.approx([0.60 - 0.05, 0.30 - 0.15])
    assert settlement.retailer_bill == pytest.approx(0.70)


def test_sdr_gives_the_prices_of_zhous_appendix_b():
    settlement = SupplyDemandRatio().settle(readings_of([[2, -3], [4, -3]], buy=0.1457, sell=0.0503))
    assert settlement.buy == pytest.approx([0.0503, 0.0815], abs=5e-5)


@pytest.mark.parametrize(
    ("pricing", "export_price", "net_kw", "buy", "sell"),
    [
        (SupplyDemandRatio(), 0.05, [4, 0], 0.15, 0.15),
        (SupplyDemandRatio(), 0.05, [4, -2], 0.1125, 0.075),
        (SupplyDemandRatio(), 0.05, [0, -2], 0.05, 0.05),
        # A19 would have a pole here, at a ratio of a quarter.
        (SupplyDemandRatio(), -0.05, [4, -1], 0.10, -0.05),
        (SupplyDemandRatio(compensating_price=0.04), 0.05, [2, -4], 0.09, 0.07),
        (MidMarketRate(), 0.05, [3, -3], 0.10, 0.10),
        (MidMarketRate(), 0.05, [4, -1], (0.10 + 3 * 0.15) / 4, 0.10),
        (MidMarketRate(), 0.05, [1, -4], 0.10, (0.10 + 3 * 0.05) / 4),
    ],
)
def test_prices_of_one_step(pricing, export_price, net_kw, buy, sell):
    settlement = pricing.settle(readings_of([net_kw], sell=export_price))
    assert (settlement.buy.item(), settlement.sell.item()) == pytest.approx((buy, sell))


def test_gross_mmr_sells_and_buys_back_what_a_home_uses_itself():
    # The first home makes 3 kW and uses 2, and the second uses 4: 3 kWh at 0.10 and 3 at 0.15 make 0.125.
    readings = readings_of([[-1, 4]], generation_kw=[[3, 0]])
    assert MidMarketRate(gross=True).settle(readings).bills == pytest.approx([2 * 0.125 - 0.30, 4 * 0.125])
    assert MidMarketRate().settle(readings).bills == pytest.approx([-0.10, 0.55])


def test_bill_sharing_spreads_the_days_bill_over_the_days_energy():
    # The community imports 3 kWh for 5 bought, and exports 2 kWh for 4 sold.
    settlement = BillSharing().settle(readings_of([[4, -1], [1, -3]]))
    assert settlement.buy == pytest.approx([0.15 * 3 / 5] * 2)
    assert settlement.sell == pytest.approx([0.05 * 2 / 4] * 2)


def test_bill_sharing_averages_a_tariff_that_varies():
    settlement = BillSharing().settle(readings_of([[4, -1], [1, 1]], buy=np.array([0.10, 0.30])))
    assert settlement.bills == pytest.approx([5 * 0.9 / 6, 0.9 / 6])
