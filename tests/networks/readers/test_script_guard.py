"""A .dss file is a script, but reading one must change nothing outside the net that it returns."""

from pathlib import Path

import opendssdirect
import pytest

from cosim import InputError
from cosim.notices import Notices
from networks.loading import load_feeder
from networks.readers.formats import read_net
from tests.networks.readers.made_up import STREET, write


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The folder to write scripts in. The test fails if anything else appears, or if we are moved."""
    (tmp_path / "work").mkdir()
    (tmp_path / "feeder" / "sub").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "feeder"
    assert Path.cwd().samefile(tmp_path / "work")
    assert {path.name for path in tmp_path.rglob("*")} <= {"work", "feeder", "sub", "Master.dss", "inner.dss"}


def test_commands_that_would_write_or_move_never_reach_opendss(folder):
    write(folder, "Solve\nExport voltages inner.csv\nSave circuit dir=saved", "sub/inner.dss")
    commands = f"""\
Compile sub\\INNER.dss
CD "{folder}"
Set DataPath="{folder / "made"}" editor=echo recorder=yes log=yes querylog=yes tracecontrol=yes
New EnergyMeter.M Line.First action=save
New Monitor.V Line.First action=save
New LoadShape.S npts=2 mult=[1 2] action=dblsave
New Generator.G bus1=J2 enabled=no usermodel=library debugtrace=yes
Set demandinterval=true casename=case
Solve mode=daily number=2
Show voltages
exp currents
Dump
FileEdit Master.dss
CloseDI
"""
    master = write(folder, STREET + commands)
    sent = read_net(master, Notices())["opendss_circuit"].commands
    assert {line.split()[0] for line in sent.splitlines()} == {"new", "edit"}
    assert "library" not in sent
    assert len(load_feeder(master).customers) == 3


@pytest.mark.parametrize(
    "command",
    [
        "DOScmd echo hello > marker",
        "dos echo hello > marker",
        '"DOScmd" echo hello > marker',
        "var @run=DOScmd\n@run echo hello > marker",
        "AlignFile Master.dss",
        "Distribute kw=1 file=marker",
        "CvrtLoadshapes",
        "New Generator.G bus1=J2 kw=0 usermodel=library",
        "Edit Line.First rmatrix=(file=Master.dss)",
        "Edit Line.First length=1\x0bDOScmd echo hello",
        'Set earthmodel="carson recorder=yes"',
        "New 'Line.x\" bus1=a'",
        "Edit Line.First phases=2000000000",
        "BatchEdit Line.(a+)+b length=1",
        "Redirect Master.dss",
    ],
)
def test_anything_else_is_refused_however_deep_it_is(folder, command):
    write(folder, command, "inner.dss")
    with pytest.raises(InputError, match=r"inner\.dss, line [12]"):
        load_feeder(write(folder, STREET + "Redirect inner.dss"))


def test_a_net_cannot_bring_its_own_commands(folder):
    net = read_net(write(folder, STREET), Notices())
    net["opendss_circuit"] = f'{net["opendss_circuit"].commands}\nSave circuit dir="{folder / "saved"}"'
    assert not any("OpenDSS" in notice for notice in load_feeder(net).notices)


def test_the_users_own_circuit_is_left_alone(folder):
    opendssdirect.Text.Command("clear")
    opendssdirect.Text.Command("new circuit.theirs")
    read_net(write(folder, STREET), Notices())
    assert opendssdirect.Circuit.Name() == "theirs"


@pytest.mark.parametrize(
    "limit", ["commands.MAX_FILES", "editor.MAX_COMMANDS", "commands.MAX_HOMES", "commands.MAX_BUSES"]
)
def test_a_script_past_a_limit_is_refused(folder, monkeypatch, limit):
    monkeypatch.setattr(f"networks.readers.opendss.{limit}", 1)
    write(folder, "! nothing", "inner.dss")
    with pytest.raises(InputError, match="limit of 1 "):
        read_net(write(folder, STREET + "Redirect inner.dss\n" * 3), Notices())
