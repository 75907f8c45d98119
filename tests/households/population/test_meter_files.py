"""`households.meters` serves the files of both demand and PV."""

import pytest

from tests.households.population.streets import codes, street, write_series


@pytest.mark.parametrize(
    ("options", "is_mistaken"),
    [
        ({"value_column": "Strom", "unit": "kWh"}, False),
        ({"roles": {"Gaz": "ignore"}, "unit": "kWh"}, False),
        ({"roles": {"Gaz": "ignore", "Gass": "ignore"}, "unit": "kWh"}, True),
    ],
)
def test_what_is_said_of_the_demand_file_leaves_the_pv_file_alone(tmp_path, options, is_mistaken):
    demand = write_series(tmp_path / "flat.csv", "2013-06-05", 30, {"Strom": [0.2] * 96, "Gaz": 3.0})
    roof = write_series(tmp_path / "roof.csv", "2013-06-05", 30, {"PV (kW)": [1.5] * 96})
    population, equipment = street(1, demand=demand, pv={"share": 1, "measured": roof}, meters=options)
    (home,) = population.homes(equipment)
    assert (home.demand_kw.mean(), home.pv_kw.mean()) == pytest.approx((0.4, 1.5))
    assert ("roles-not-found" in codes(population)) == is_mistaken
