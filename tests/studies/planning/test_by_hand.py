"""Eight homes on one phase of a resistive cable, where the export that reaches 253 V is 16.4 kW."""

import pandas as pd
import pytest

from studies import plan
from tests.studies.capacity.two_bus import power_at_kw, two_bus
from tests.studies.planning.streets import QUICK, costs_of

ALL_IN_2033 = pd.DataFrame({"year": [2030, 2032, 2033], "pv": [0, 0, 1]})
THICK = {"kind": "cable", "name": "thick", "rating_a": 400, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0}
CATALOGUE = pd.DataFrame([THICK | {"r0_ohm_per_km": 0.1, "x0_ohm_per_km": 0}])
DISCOUNT = 1.035**-3


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Each home draws 0.5 kW, and its PV makes 3 kW for four hours of every day."""
    folder, times = tmp_path_factory.mktemp("flat"), pd.date_range("2013", "2014-01-02", freq="h", tz="UTC")
    pd.DataFrame({"time": times, "kw": 0.5}).to_csv(folder / "demand.csv", index=False)
    pd.DataFrame({"time": times, "kw": 3.0 * (times.hour // 4 == 3)}).to_csv(folder / "pv.csv", index=False)
    homes = {
        "demand": folder / "demand.csv",
        "power_factor": 1.0,
        "pv": {"kw": 3, "measured": folder / "pv.csv"},
    }

    def planned(overrides=None, phases="a" * 8, **options):
        usual = {
            "uptake": ALL_IN_2033,
            "catalogue": CATALOGUE,
            "cases": ["retail"],
            "samples": 1,
            "workers": 1,
        }
        return plan(
            {"time": QUICK, "households": homes}, overrides, feeder=two_bus(phases), **usual | options
        )

    return planned


def test_two_homes_move_in_the_year_that_needs_it(planned):
    results = planned()
    row = results.summary.iloc[0]
    assert (row.first_failure_year, row.binding, row.confirmed) == (2033, "over-voltage", True)
    assert results.works[["year", "remedy", "before"]].to_numpy().tolist() == [[2033, "phase", "a"]] * 2
    assert row.works_cost == pytest.approx(2 * 1250 * DISCOUNT)
    assert row.usual_rule_works_cost == pytest.approx((2000 + 100_000) * DISCOUNT)
    # Before any PV, 4 kW is drawn through 0.2 ohm all year.
    amps = (240 - (240**2 - 4 * 0.2 * 4000) ** 0.5) / (2 * 0.2)
    assert results.years["losses_kwh"][0] == pytest.approx(amps**2 * 0.2 * 8.76, rel=1e-3)
    losses_cost = 0.07 * (results.years["losses_kwh"] / 1.035**results.years.index).sum()
    assert row.present_cost == pytest.approx(row.works_cost + losses_cost)


def test_the_costs_decide_the_remedy_and_the_report_says_when_halving_one_would_change_it(planned):
    results = planned(costs=costs_of(phase=60_000))
    assert results.works[["remedy", "element", "cost"]].to_numpy().tolist() == [["cable", "main", 102_000]]
    changes = results.sensitivity.query("works_change")
    assert set(zip(changes["item"], changes["factor"], strict=True)) == {("phase", 0.5), ("cable", 2.0)}


@pytest.mark.parametrize(
    ("tolerance", "price", "fails", "has_works"),
    [(0.3, 0.07, False, False), (0.3, 5, False, True), (0.05, 0.07, True, True)],
)
def test_control_needs_works_only_past_the_tolerance_or_where_they_are_cheaper(
    planned, tolerance, price, fails, has_works
):
    cases = ["retail", "retail-constrained"]
    results = planned(cases=cases, tolerance=tolerance, costs=costs_of(curtailed=price))
    free, controlled = results.summary.itertuples()
    assert (pd.notna(controlled.first_failure_year), controlled.works_cost > 0) == (fails, has_works)
    assert (
        controlled.saving == pytest.approx(free.present_cost - controlled.present_cost)
        and controlled.saving >= 0
    )
    if not has_works:
        # Control aims a few hundredths of a volt inside the limit.
        least_kwh, most_kwh = ((8 * 2.5 - power_at_kw(volts)) * 4 * 365 for volts in (253, 252.9))
        assert least_kwh <= results.years["curtailed_kwh"].iloc[-1] <= most_kwh
        assert results.years["curtailed_kwh"].iloc[-4:-1].sum() == 0
        assert controlled.years_deferred == 1


def test_a_peak_between_two_low_years_is_not_missed(planned):
    results = planned(uptake=pd.DataFrame({"year": [2030, 2031, 2032, 2033, 2034], "pv": [0, 0, 1, 0, 0]}))
    assert results.summary["first_failure_year"][0] == 2032 and set(results.works["year"]) == {2032}


def test_when_no_works_suffice_it_says_so_and_gives_no_cost(planned):
    catalogue = pd.DataFrame(
        [{"kind": "transformer", "name": "T", "rating_kva": 500, "impedance_percent": 4}]
    )
    results = planned({"limits.max_v": 241.0}, "abc", catalogue=catalogue)
    row = results.summary.iloc[0]
    assert (row.works_suffice, row.confirmed, row.holds_until) == (False, False, 2032) and pd.isna(
        row.present_cost
    )
    assert "no works in the catalogue were found to suffice beyond 2032" in results.answer[0]


def test_what_is_connected_stays_and_a_shop_never_adopts(planned, tmp_path):
    table, names = tmp_path / "homes.csv", [f"home {number}" for number in range(8)]
    pd.DataFrame({"household": names, "pv_kw": 3}).to_csv(table, index=False)
    none = ALL_IN_2033.assign(pv=0)
    assert planned({"households.table": table}, uptake=none).summary["first_failure_year"][0] == 2030
    pd.DataFrame({"household": names[:2], "class": "shop", "annual_kwh": 50}).to_csv(table, index=False)
    results = planned({"households.table": table})
    assert pd.isna(results.summary["first_failure_year"][0]) and results.works.empty
