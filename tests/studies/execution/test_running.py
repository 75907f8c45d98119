from itertools import count, islice

import pytest

from cosim.errors import InputError
from networks.feeder import Feeder
from studies import load_study
from studies.execution import Journal, Task, run_tasks
from studies.results.folder import results_folder
from tests.networks.readers.made_up import STREET, write
from tests.studies.execution.chores import count_homes, edit_the_meters, keep_memory, misbehave


@pytest.fixture
def study(tmp_path):
    write(tmp_path / "feeder", "Redirect ../shared/street.dss")
    write(tmp_path / "shared", STREET, "street.dss")
    write(tmp_path / "meters", "1", "a.csv")
    write(tmp_path, "1", "prices.csv")
    return load_study(
        {
            "feeder": {"source": str(tmp_path / "feeder")},
            "households": {"demand": str(tmp_path / "meters")},
            "tariff": {"import_price": str(tmp_path / "prices.csv")},
        }
    )


def run_one(task, journal):
    (outcome,) = run_tasks([task], total=1, journal=journal)
    return outcome


def test_outcomes_keep_their_order_and_survive_workers_that_raise_or_die(study, tmp_path):
    hows = ["wait for the last", "raise", "die", "die once", "last"]
    # An empty feeder spares each worker the import of pandapower.
    tasks = (Task(misbehave, study, (how, str(tmp_path)), Feeder("none", {}, ()), label=how) for how in hows)
    journal = Journal(tmp_path / "saved")
    outcomes = list(run_tasks(tasks, total=5, workers=2, journal=journal))
    assert [outcome.label for outcome in outcomes] == hows
    first, raised, died, died_once, last = outcomes
    assert [outcome.value for outcome in (first, died_once, last)] == [
        {"how": how, "threads": 1} for how in ("wait for the last", "die once", "last")
    ]
    assert raised.error == "ValueError: no good"
    assert "the worker stopped" in died.error
    assert len(list(journal.folder.iterdir())) == 3


def test_tasks_are_drawn_only_as_they_are_needed(study):
    drawn = count()
    tasks = (Task(count_homes, study, label=number) for number in drawn)
    outcomes = islice(run_tasks(tasks, total=10**9, workers=1), 3)
    assert [(outcome.label, outcome.value) for outcome in outcomes] == [(0, 3), (1, 3), (2, 3)]
    assert next(drawn) == 3


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("shared/street.dss", STREET.replace("Length=80", "Length=81")),
        ("meters/a.csv", "2"),
        ("meters/b.csv", "1"),
        ("prices.csv", "2"),
    ],
    ids=["redirected script", "meter file", "new meter file", "prices"],
)
def test_a_result_is_not_reused_once_an_input_has_changed(study, tmp_path, file, text):
    task, journal = Task(count_homes, study), Journal(tmp_path / "saved")
    assert [run_one(task, journal).resumed for _ in range(2)] == [False, True]
    write(tmp_path, text, file)
    assert not run_one(task, journal).resumed


def test_nor_for_another_study_argument_or_version_nor_if_damaged(study, tmp_path, monkeypatch):
    task, journal = Task(count_homes, study, (1,)), Journal(tmp_path / "saved")
    run_one(task, journal)
    (saved,) = journal.folder.iterdir()
    saved.write_text('{"cut sho')
    assert [run_one(task, journal).resumed for _ in range(2)] == [False, True]
    assert not run_one(Task(count_homes, study, (2,)), journal).resumed
    assert not run_one(Task(count_homes, load_study(study, {"limits.max_v": 250}), (1,)), journal).resumed
    monkeypatch.setattr("studies.execution.jobs.library_versions", lambda: {"lvcosim": "99"})
    assert not run_one(task, journal).resumed


def test_an_input_edited_during_a_task_fails_it(study, tmp_path):
    journal = Journal(tmp_path / "saved")
    assert "changed during the run" in run_one(Task(edit_the_meters, study), journal).error
    assert not journal.folder.exists()


@pytest.mark.parametrize("is_working_folder", [False, True])
def test_saved_tasks_leave_the_results_folder_usable_and_then_go(tmp_path, monkeypatch, is_working_folder):
    out = tmp_path / "out"
    if is_working_folder:
        out.mkdir()
        monkeypatch.chdir(out)
    Journal.for_results(out).write("abc", "[1]")
    assert out.exists() == is_working_folder
    journal = Journal.for_results(out)
    assert journal.read("abc") == "[1]"
    with results_folder(out) as staging:
        (staging / "table.csv").touch()
    journal.discard()
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".lvcosim", "out", "table.csv"]


def test_a_folder_of_someone_elses_is_refused_before_any_work(tmp_path):
    write(tmp_path / "out", "mine", "notes.txt")
    with pytest.raises(InputError, match="did not write"):
        Journal.for_results(tmp_path / "out")


def test_a_worker_is_not_started_again_for_the_memory_that_it_loads(study):
    tasks = [Task(keep_memory, study, (megabytes,)) for megabytes in (320, 320, 0, 0, 0, 0)]
    assert len({outcome.value for outcome in run_tasks(tasks, total=len(tasks), workers=2)}) <= 2
