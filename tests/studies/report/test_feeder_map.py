import numpy as np
import pandas as pd

from studies.report.feeder_map import cable_loadings
from studies.report.positions import bus_positions, joined

BUSES = pd.DataFrame(
    {
        "bus": ["source", "joint", "near", "far", "spur"],
        "x": np.nan,
        "y": np.nan,
        "distance_m": [0.0, 50, 60, 200, 20],
        "is_source": [True, False, False, False, False],
    }
)
CABLES = pd.DataFrame(
    {
        "cable": ["main", "service", "tail", "unused"],
        "from_bus": ["source", "joint", "far", "source"],
        "to_bus": ["joint", "near", "joint", "spur"],
        "limit_element": ["tail", "service", "tail", None],
        "loading_factor": [0.5, 1.0, 1.0, 0.0],
    }
)


def test_a_schematic_runs_the_longest_branch_straight_and_gives_each_other_a_row():
    positions = bus_positions(BUSES, CABLES)
    assert positions.x.to_dict() == dict(zip(BUSES.bus, BUSES.distance_m, strict=True))
    assert positions.y.to_dict() == {"source": 0, "joint": 0, "far": 0, "near": -1, "spur": -2}


def test_a_bus_with_no_coordinates_is_drawn_at_its_neighbour():
    positions = bus_positions(BUSES.assign(x=[0, 5, np.nan, 9, 1], y=[0, 7, np.nan, 7, 1]), CABLES)
    assert positions.loc["near"].tolist() == [5, 7]
    assert positions.loc["far"].tolist() == [9, 7]


def test_coordinates_that_are_all_alike_are_not_used():
    assert bus_positions(BUSES.assign(x=0.0, y=0.0), CABLES).x["far"] == 200


def test_a_cable_is_loaded_in_proportion_to_the_weakest_of_its_section():
    loadings = cable_loadings(CABLES, pd.Series({"tail": 1.2, "service": 0.3}))
    assert loadings.to_dict() == {"main": 0.6, "service": 0.3, "tail": 1.2, "unused": 0.0}


def test_cables_are_joined_only_where_they_meet():
    paths = np.array([[[0, 0], [1, 0]], [[1, 0], [2, 0]], [[1, 0], [1, 1]]], dtype=float)
    gap = [np.nan, np.nan]
    np.testing.assert_equal(joined(paths), [gap, [0, 0], [1, 0], [2, 0], gap, [1, 0], [1, 1]])
