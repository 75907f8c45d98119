"""Changed feeders, against the same change made in the OpenDSS script."""

import numpy as np
import pytest

from cosim import InputError
from networks import load_feeder, write_pandapower_json
from networks.grid import FeederGrid
from networks.model import changes
from tests.networks.readers.made_up import STREET, gaps_to_opendss, notice_with, write
from tests.networks.street import steps_of

SERVICE = """\
New Line.S phases=1 bus1=J2.2 bus2=H.2 rmatrix=[1.2] xmatrix=[0.09] length=0.03 units=km normamps=80
New Load.H phases=1 bus1=H.2 kv=0.23
"""
CHANGES = {
    "Edit Line.First r1=0.1 x1=0.07 r0=0.3 x0=0.09 length=0.12 units=km": lambda feeder: (
        changes.with_cables_replaced(feeder, ["First"], 0.1 + 0.07j, 0.3 + 0.09j, 365)
    ),
    "Edit Line.S rmatrix=[0.5] xmatrix=[0.08] length=0.03 units=km": lambda feeder: (
        changes.with_cables_replaced(feeder, ["S"], 0.3 + 0.08j, 0.9 + 0.08j, 100)
    ),
    "Edit Line.Second length=40": lambda feeder: changes.with_cables_doubled(feeder, ["Second"]),
    "Edit Transformer.TX kvas=[800 800]": lambda feeder: changes.with_transformer(feeder, 800),
    "Edit Transformer.TX taps=[1.05 1]": lambda feeder: changes.with_tap(feeder, 2),
    "Edit Line.S bus1=J2.3 bus2=H.3\nEdit Load.H bus1=H.3": lambda feeder: changes.with_phases(
        feeder, {"H": "c"}
    ),
}


@pytest.mark.parametrize("edit", CHANGES)
def test_a_change_solves_as_the_edited_script_and_survives_export(tmp_path, edit):
    master = write(tmp_path, STREET + SERVICE)
    feeder = load_feeder(master)
    write_pandapower_json(CHANGES[edit](feeder), tmp_path / "changed.json")
    edited = write(tmp_path, STREET + SERVICE + edit, "edited.dss")
    assert max(gaps_to_opendss(load_feeder(tmp_path / "changed.json"), edited)) < 0.001
    assert gaps_to_opendss(feeder, master)[0] < 0.001 < gaps_to_opendss(feeder, edited)[0]


def test_a_home_on_a_shared_single_phase_spur_cannot_move(tmp_path):
    feeder = load_feeder(write(tmp_path, STREET + SERVICE + "New Load.Next phases=1 bus1=H.2 kv=0.23"))
    assert changes.possible_phases(feeder) == ("abc", "abc", "abc", "b", "b")
    with pytest.raises(InputError, match="H: this customer is on a phase that no cable brings"):
        changes.with_phases(feeder, {"H": "a"})


def test_loop_impedance_and_a_missing_return_conductor_worked_by_hand(tmp_path):
    master = write(tmp_path, STREET + SERVICE)
    feeder, restored = load_feeder(master), load_feeder(master, add_return_conductor=True)
    ohm = FeederGrid(feeder).loop_impedance_ohm
    assert np.diff(ohm)[[0, 2]] == pytest.approx([0.08 * (0.64 + 0.15j), 0.03 * (1.2 + 0.09j)], abs=1e-6)
    assert FeederGrid(restored).loop_impedance_ohm[3] - ohm[3] == pytest.approx(0.036, abs=1e-6)
    lowest_v = [FeederGrid(each).check(steps_of([0, 0, 0, 7.2])).min_v[0] for each in (feeder, restored)]
    notice = notice_with(feeder, "no return conductor")
    assert (notice.severity, notice.values["effect_v"]) == (
        "caution",
        pytest.approx(-np.diff(lowest_v)[0], rel=0.1),
    )
    twice = load_feeder(restored, add_return_conductor=True)
    assert FeederGrid(twice).loop_impedance_ohm == pytest.approx(FeederGrid(restored).loop_impedance_ohm)
