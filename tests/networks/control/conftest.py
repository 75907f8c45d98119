import numpy as np
import pytest

from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import load_feeder
from networks.powerflow.inverters import InverterSettings


@pytest.fixture(scope="session")
def grids():
    """The IEEE European LV feeder at 245 V, with each kind of limit made the one that binds."""
    feeder = load_feeder("ieee-european-lv", no_load_v=245.0)
    usual = FeederGrid(feeder)
    curves = InverterSettings(volt_watt=((250, 1), (256, 0.2)), volt_var=True)
    return {
        "usual": usual,
        "cable": FeederGrid(feeder, LimitSettings(cable_loading=0.45)),
        "transformer": FeederGrid(feeder, LimitSettings(transformer_loading=0.06)),
        "unbalance": FeederGrid(feeder, LimitSettings(unbalance=0.006)),
        "curves": usual.with_inverters(curves, np.full(len(feeder.customers), 6.0)),
        "no room": FeederGrid(feeder, LimitSettings(max_v=244.5)),
    }


@pytest.fixture(scope="session")
def phase(grids):
    """Of each home."""
    return np.array([customer.phase for customer in grids["usual"].feeder.customers])
