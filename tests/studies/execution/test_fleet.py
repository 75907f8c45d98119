from pathlib import Path

import pytest

from cosim.errors import InputError
from studies.execution import expand_feeders
from tests.networks.readers.made_up import write


@pytest.fixture
def fleet(tmp_path):
    root = tmp_path / "fleet [2024]"
    for name in (
        *(f"net_{n}/Feeder_1/{file}" for n in (2, 10) for file in ("Master.dss", "Master.txt", "Lines.txt")),
        "net_2/Feeder_2/Master.txt",
        *("tables/cables.csv", "tables/homes.csv", "homes.csv", "village.json", "README.txt"),
        *("no master/Lines.dss", "own/parts/Lines.dss", "results/.lvcosim", "results/summary.json"),
    ):
        write(root, "", name)
    write(root, "new circuit.a", "own/town.dss")
    return root


def test_a_folder_gives_each_feeder_once_in_natural_order(fleet):
    found = {name: Path(path).relative_to(fleet).as_posix() for name, path in expand_feeders(fleet).items()}
    assert list(found.items()) == [
        ("net_2/Feeder_1", "net_2/Feeder_1/Master.dss"),
        ("net_2/Feeder_2", "net_2/Feeder_2/Master.txt"),
        ("net_10/Feeder_1", "net_10/Feeder_1/Master.dss"),
        ("no master", "no master"),
        ("own/town", "own/town.dss"),
        ("tables", "tables"),
        ("village", "village.json"),
    ]


@pytest.mark.parametrize("pattern", ["net_*", "net_*/*", "net_*/*/*", "**/Master.*"])
def test_globs_name_feeders_as_the_folder_does(fleet, pattern):
    expected = {name: path for name, path in expand_feeders(fleet).items() if name.startswith("net_")}
    assert expand_feeders(f"{fleet}/{pattern}") == expected


def test_listed_feeders_with_one_name_are_told_apart(fleet):
    listed = [
        fleet / "net_2/Feeder_1",
        "11-bus",
        fleet / "net_10/Feeder_1",
        fleet / "net_2/Feeder_1/Master.dss",
    ]
    assert list(expand_feeders(listed)) == [
        "net_2/Feeder_1/Master.dss",
        "11-bus",
        "net_10/Feeder_1/Master.dss",
    ]


def test_a_glob_that_matches_nothing_is_refused(fleet):
    with pytest.raises(InputError, match="no feeder was found"):
        expand_feeders(f"{fleet}/*.xlsx")


def test_the_enwl_tree_is_sixty_feeders(public_data):
    assert len(expand_feeders(public_data / "enwl")) == 60
