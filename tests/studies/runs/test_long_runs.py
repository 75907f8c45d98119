"""Workers, resuming and the checks made before the work."""

import gc
import json
import pickle
import shutil
from collections import namedtuple

import pandas as pd
import pytest

import studies
from cosim import InputError
from cosim.io.csv_output import write_csv
from households import HomePlanner
from markets import Pricing, Settlement
from studies.results.files import read_result_table
from studies.runs.case_run import CaseRun

STUDY = {
    "time": {"start": "2013-10-24", "days": 5, "step_minutes": 60, "check_minutes": 30},
    "feeder": {"source": "street-4", "no_load_v": 252.7},
    "households": {"pv": {"share": 1.0}, "battery": {"share": 0.5}, "ev": {"share": 0.5}},
    "market": {"dispatch": "individual", "pricing": "double-auction"},
}


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.suffix in (".csv", ".json"))
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


@pytest.fixture(scope="module")
def in_memory(tmp_path_factory):
    results = studies.run(STUDY)
    return results, files_in(results.save(tmp_path_factory.mktemp("plain") / "out"))


def test_a_stopped_run_resumes_to_identical_tables(in_memory, tmp_path, monkeypatch):
    monkeypatch.setattr("studies.runs.checkpoints._MOST_DAYS_IN_A_BLOCK", 2)

    def stop(case, done, _):
        if (case, done) == ("trading", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studies.run(STUDY, out=tmp_path / "out", progress=stop)
    told = []
    results = studies.run(STUDY, out=tmp_path / "out", progress=lambda *step: told.append(step[:2]))
    assert told[:4] == [("retail", 5), ("retail-constrained", 5), ("trading", 2), ("trading", 3)]
    assert files_in(tmp_path / "out") == in_memory[1]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(results["trading"].delivery) == 2 * 4 * (5 * 24 + 1)


def test_another_study_does_not_resume_from_it(tmp_path):
    def stop(case, *_):
        if case == "trading":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studies.run(STUDY, {"time.days": 1}, out=tmp_path / "out", progress=stop)
    told = []
    studies.run(
        STUDY, {"time.days": 1, "seed": 2}, out=tmp_path / "out", progress=lambda *step: told.append(step)
    )
    assert told[0] == ("retail", 0, 1)


def test_two_workers_give_the_same_results(in_memory):
    results = studies.run(STUDY, workers=2)
    pd.testing.assert_frame_equal(results.summary, in_memory[0].summary, check_exact=True)
    for name, table in in_memory[0]["trading-constrained"].tables.items():
        assert results["trading-constrained"].tables[name].to_csv() == table.to_csv()
    assert [notice.details() for notice in results.notices] == json.loads(in_memory[1]["summary.json"])[
        "notice_details"
    ]


def test_a_table_that_another_run_replaced_is_not_read_as_this_ones(tmp_path):
    first = studies.run(STUDY, {"time.days": 1}, constrained=False, out=tmp_path)
    studies.run(STUDY, {"time.days": 1, "seed": 2}, constrained=False, out=tmp_path)
    with pytest.raises(InputError, match="changed or removed"):
        first["retail"].tables["schedules"]


def test_results_on_disk_outlive_a_pickle_and_a_save_over_themselves(tmp_path):
    results = studies.run(STUDY, {"time.days": 1}, constrained=False, out=tmp_path / "out")
    results.save(tmp_path / "out")
    assert "delivery" in dir(results["retail"])
    pickled = pickle.dumps(results)
    shutil.rmtree(tmp_path / "out")
    assert len(pickle.loads(pickled)["retail"].delivery) == 4 * 48


def test_a_table_with_no_rows_is_read_back_with_its_types(in_memory, tmp_path):
    held = in_memory[0]["retail-constrained"].violations
    write_csv(held, tmp_path / "violations.csv")
    read = read_result_table(tmp_path / "violations.csv", "Europe/London")
    assert held.empty and read["kind"].str.contains("voltage").empty and read["value"].dtype == float


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(CaseRun, "advance", lambda *_: pytest.fail("the work began"))


def test_what_cannot_fit_in_memory_is_refused(no_work, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: namedtuple("Memory", "total")(16e9))
    with pytest.raises(InputError, match="GB of memory"):
        studies.run(STUDY, {"time.days": 3400, "time.step_minutes": 1})


def test_a_containers_limit_counts(no_work, monkeypatch, tmp_path):
    (tmp_path / "memory.max").write_text("2000000000\n")
    monkeypatch.setattr("studies.runs.needs._CONTAINER_LIMITS", (tmp_path / "memory.max", tmp_path / "none"))
    with pytest.raises(InputError, match="can spare about 1 GB"):
        studies.run(STUDY, {"time.days": 400, "time.step_minutes": 1})


def test_years_of_minutes_are_refused_on_any_machine(no_work, monkeypatch, tmp_path):
    monkeypatch.setattr("studies.runs.needs._usable_bytes", lambda: 1e12)
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Disk", "free")(1e13))
    with pytest.raises(InputError, match="4,896,000 periods"):
        studies.run(STUDY, {"time.days": 3400, "time.step_minutes": 1}, out=tmp_path / "out")


def test_a_full_disk_is_found_before_the_work(no_work, monkeypatch, tmp_path):
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Disk", "free")(1000))
    with pytest.raises(InputError, match="MB free"):
        studies.run(STUDY, out=tmp_path / "out")


def test_a_clash_with_a_users_file_is_found_before_the_work(no_work, tmp_path):
    (tmp_path / ".lvcosim").write_text("summary.json\n")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        studies.run(STUDY, out=tmp_path)


def test_a_damaged_checkpoint_starts_its_case_again(in_memory, tmp_path):
    def stop(case, *_):
        if case == "trading":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studies.run(STUDY, out=tmp_path / "out", progress=stop)
    damaged = next(tmp_path.rglob("retail/*-0.arrow"))
    content = bytearray(damaged.read_bytes())
    content[len(content) // 2] ^= 1
    damaged.write_bytes(content)
    told = []
    studies.run(STUDY, out=tmp_path / "out", progress=lambda *step: told.append(step[:2]))
    assert told[0] == ("retail", 0) and ("retail-constrained", 0) not in told
    assert files_in(tmp_path / "out") == in_memory[1]


def test_slow_days_are_saved_one_by_one_to_the_same_tables(in_memory, tmp_path, monkeypatch):
    monkeypatch.setattr("studies.runs.checkpoints._SECONDS_A_BLOCK", -1)
    saved = set()
    studies.run(
        STUDY, out=tmp_path / "out", progress=lambda *_: saved.update(tmp_path.rglob("retail/*-0.arrow"))
    )
    assert len(saved) == 5 and files_in(tmp_path / "out") == in_memory[1]


@pytest.mark.parametrize("dispatch", ["iterative", "central", "coordinated"])
def test_a_finished_day_is_freed_with_no_search_for_cycles(dispatch):
    def planners():
        return sum(type(each) is HomePlanner for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before, keys = planners(), {"market.dispatch": dispatch, "market.pricing": "sdr", "time.days": 2}
        studies.run(STUDY, keys | {"control.method": "prices", "time.start": "2013-06-05"})
        assert planners() == before
    finally:
        gc.enable()


def test_saved_results_that_lack_an_entry_name_it(in_memory, tmp_path):
    path = in_memory[0].save(tmp_path / "out") / "summary.json"
    path.write_text(path.read_text().replace('"versions"', '"other"'))
    with pytest.raises(InputError, match=r"summary.json.*versions"):
        studies.load_results(path.parent)


def test_a_users_pricing_may_give_one_price_and_other_columns_each_day():
    columns = iter("abc")

    class Flat(Pricing):
        def settle(self, readings):
            own = pd.DataFrame({"step": [0], next(columns): [1.0]})
            return Settlement(
                0.15, 0.05, {"bought": 0.15 * readings.import_kwh.sum(axis=0)}, 0.0, {"own": own}
            )

    case = studies.run(
        STUDY, {"time.days": 3, "indices.yardstick": False}, pricing=Flat(), constrained=False
    )["trading"]
    assert case.tables["own"].set_index("time").count().to_dict() == {"a": 1, "b": 1, "c": 1}
    assert set(case.prices["buy"]) == {0.15}
