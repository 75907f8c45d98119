import tracemalloc

import numpy as np

from cosim import Schedule
from networks.grid import FeederGrid
from networks.loading import load_feeder


def test_pandapower_solves_without_a_dense_matrix_of_the_buses():
    feeder = load_feeder("ieee-european-lv")
    grid, step = FeederGrid(feeder), Schedule.of_net_power(np.ones((1, 55)))
    grid.cross_check(step)
    tracemalloc.start()
    check = grid.cross_check(step)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert check.voltage_v < 0.001 and peak_bytes < 16 * len(feeder.net.bus) ** 2
