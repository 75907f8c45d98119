"""Everything that the release let users name is still there. Additions are free."""

import json
from pathlib import Path

import pytest

import cosim
import studies
from tests.release import surface

RELEASED = json.loads((Path(__file__).with_name("recorded") / "surface.json").read_bytes())


@pytest.fixture(scope="module")
def names():
    return surface.python_names()


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_public_name_keeps_its_attributes_and_arguments(name, names):
    assert name in names
    old, new = RELEASED["python"][name], names[name]
    assert set(old["attributes"]) - set(new["attributes"]) == set()
    assert set(old["calls"]) - set(new["calls"]) == set()
    assert set(new.get("required", ())) - set(old.get("required", ())) == set()
    for call, parameters in old["calls"].items():
        assert surface.broken_calls(parameters, new["calls"][call]) == [], call


def test_study_files_keep_their_keys_and_choices():
    old, new = RELEASED["study"], surface.study_keys()
    assert set(old) - set(new) == set()
    lost = [
        (key, choice) for key in old for choice in old[key]["choices"] if choice not in new[key]["choices"]
    ]
    assert lost == []
    in_old_tables = [key for key in new if "." not in key or key.rpartition(".")[0] in old]
    assert [
        key for key in in_old_tables if new[key]["required"] and not old.get(key, {}).get("required")
    ] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_flags(command):
    old = RELEASED["commands"][command]
    new = surface.describe_command(*([] if command == "lvcosim" else [command]))
    assert surface.broken_calls(old["arguments"], new["arguments"]) == []
    for flag, form in old["flags"].items():
        assert new["flags"].get(flag) in (form, form.replace("required", "optional")), flag
    assert {flag for flag, form in new["flags"].items() if "required" in form} <= set(old["flags"])


def test_bad_input_exits_with_2_with_or_without_debug(tmp_path):
    words = ("run", tmp_path / "absent.toml", "--out", tmp_path / "out")
    assert surface.lvcosim(*words)[0] == surface.lvcosim(*words, "--debug")[0] == 2


def test_errors_keep_their_family_and_attributes(tmp_path):
    assert issubclass(cosim.InputError, cosim.LvcosimError) and issubclass(
        cosim.SolverError, cosim.LvcosimError
    )
    error = cosim.InputError("wrong", file="a.csv", place="row 2", fix="mend it")
    assert (error.problem, error.file, error.place, error.fix) == ("wrong", "a.csv", "row 2", "mend it")
    path = tmp_path / "study.toml"
    path.write_text('[feeder]\nsource = "11-bus"\n[time]\ndayz = 1\n', encoding="utf-8")
    with pytest.raises(cosim.InputError) as raised:
        studies.load_study(path)
    assert (
        Path(raised.value.file) == path and "time.dayz" in raised.value.place and "days" in raised.value.fix
    )


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, *, c=2: None, False),
        (lambda a, b=1, d=0, *, e=0, c=2: None, False),
        (lambda a, *, c=2: None, True),
        (lambda x, b=1, *, c=2: None, True),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=3: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_the_guard_allows_only_additions(changed, breaks):
    released = surface.parameters(lambda a, b=1, *, c=2: None)
    assert bool(surface.broken_calls(released, surface.parameters(changed))) == breaks
