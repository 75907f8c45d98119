"""The tables of uptake, costs and equipment, as users write them."""

import pandas as pd
import pytest

from cosim.errors import InputError
from cosim.notices import Notices
from studies.planning.inputs.catalogue import read_catalogue
from studies.planning.inputs.costs import read_costs
from studies.planning.inputs.sources import write_planning_template
from studies.planning.inputs.uptake import read_uptake

READERS = {
    "uptake": lambda source: read_uptake(source, 50, Notices()),
    "costs": lambda source: read_costs(source, "£", Notices()),
    "catalogue": lambda source: read_catalogue(source, Notices()),
}
CABLES = "kind,name,rating_a,r_ohm_per_km,x_ohm_per_km\n"


def read(kind, text, folder):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return READERS[kind](folder / "table.csv")


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("uptake", "year,pv\n2030,0.1\n2035,30\n", "row 3, column 'pv': '30' is a share above 1"),
        ("uptake", "year,ev\n2030,-0.1\n", "row 2, column 'ev': '-0.1' is negative"),
        ("uptake", "year,pv\n2030,0.1\n35,0.2\n", "row 3, column 'year': '35' is not a year"),
        ("uptake", "year,pv\n2030,0.1\n2030.5,0.2\n", "row 3, column 'year'"),
        ("uptake", "year,pv\n2030,0.1\nsoon,0.2\n2040,0.3\n", "row 3, column 'year'"),
        ("uptake", "year,pv\n2030,0.1\n2035,0.2\nlater,0.3\n", "row 4, column 'year'"),
        ("uptake", "year,pv\n2030,0.1\n2030,0.2\n", "row 3, column 'year': '2030' is given twice"),
        ("uptake", "year,heatpmp\n2030,0.1\n", "did you mean 'heat_pump'"),
        ("uptake", "year,pv,scenario\n2030,0.1,low\n2035,,low\n", "row 3: the row gives no share"),
        ("uptake", "when,pv\n2030,0.1\n", "no column 'year'"),
        (
            "uptake",
            "technology,2030,2035\nev,10,51\n",
            "row 2, column '2035': '51' is more than there are homes",
        ),
        ("uptake", "technology,2030,2035\nev,0.1,0.5\n", "row 2: these look like shares"),
        ("uptake", "technology,2030,203\nev,1,2\n", "column '203': this is not a year"),
        (
            "uptake",
            "area,technology,2030\nA,ev,1\nB,ev,2\n",
            "row 3, column 'technology': 'ev' is given twice",
        ),
        ("costs", "item,cost\ntap,1\ncable,-5\n", "row 3, column 'cost': '-5' is negative"),
        ("costs", "item,cost\ncabel,5\n", "did you mean 'cable'"),
        ("costs", "item,cost\ndiscount_rate,3.5\n", "write 3.5 % as 0.035"),
        ("costs", "item,cost,unit\ncable,120,a metre\n", "row 2, column 'unit'"),
        ("costs", "item,cost,price_year\ntap,5,21\n", "row 2, column 'price_year'"),
        ("costs", "item,cost,source\ntap,1,Ours\nphase,,Ours\n", "row 3, column 'cost': a value is missing"),
        ("catalogue", CABLES + "cable,A,200,0.3,0.1\ncable,B,-1,0.3,0.1\n", "row 3, column 'rating_a'"),
        ("catalogue", CABLES + "pole,A,200,0.3,0.1\n", "row 2, column 'kind'"),
    ],
)
def test_a_bad_table_is_refused_by_row(kind, text, said, tmp_path):
    with pytest.raises(InputError) as refused:
        read(kind, text, tmp_path)
    assert said in str(refused.value) and refused.value.file == tmp_path / "table.csv"


def test_an_error_in_a_dataframe_names_the_argument():
    with pytest.raises(InputError, match=r"^uptake, row 2, column 'pv'"):
        READERS["uptake"](pd.DataFrame({"year": [2030], "pv": [2]}))


def test_years_between_are_interpolated_and_peaks_are_checkpoints(tmp_path):
    (pathway,) = read("uptake", "Year;PV;Heat pumps\n2037;0,1;0,7\n2030;0;0\n2032;0,6;\n", tmp_path)
    assert pathway.counts(2031, 50) == (15, 5) and pathway.counts(2037, 50) == (5, 35)
    assert pathway.checkpoints == (2030, 2032, 2035, 2037)
    assert pathway.falling_years == set(range(2033, 2038))


def test_an_empty_column_is_not_passed_over_in_silence():
    read_uptake(pd.DataFrame({"year": [2030], "pv": [0.5], "ev": [None]}), 50, notices := Notices())
    assert [notice.values for notice in notices if notice.code == "uptake-empty"] == [{"column": "ev"}]


def test_counts_by_year_are_shares_of_their_areas_homes(tmp_path):
    text = "scenario,technology,homes,2030,2040\nLow,EV,2000,100,500\nHigh,EV,2000,200,1800\nHigh,PV,2000,400,300\n"
    low, high = read("uptake", text, tmp_path)
    assert (low.scenario, low.counts(2040, 100), high.counts(2035, 200)) == ("Low", (25,), (35, 100))
    with pytest.raises(InputError, match="add a column 'homes'"):
        read_uptake(pd.DataFrame({"technology": ["ev"], "2030": [5]}), None, Notices())


def test_the_template_is_the_default_and_every_row_says_where_it_is_from(tmp_path):
    costs, catalogue, uptake = write_planning_template(tmp_path)
    assert READERS["costs"](costs) == READERS["costs"](None) and len(READERS["uptake"](uptake)[0].years) == 26
    items = READERS["catalogue"](catalogue)
    rows = [*READERS["costs"](costs).rows, *items.cables, *items.transformers]
    assert all(row.source and row.price_year for row in rows)
    assert [row[0] for row in rows if not row.assumed] == ["transformer", "discount_rate"]
    with pytest.raises(InputError, match="already exists"):
        write_planning_template(tmp_path)


def test_costs_left_out_are_the_defaults_and_are_not_converted():
    notices = Notices()
    costs = read_costs(pd.DataFrame({"item": ["Tap"], "cost": [9], "source": ["Our contract"]}), "€", notices)
    assert (costs["tap"], costs["transformer"], costs.rows[0].assumed) == (9, 13722, False)
    assert [notice.code for notice in notices] == ["default-costs", "costs-in-pounds"]
