import json

import pytest
import tomli_w

from cosim import InputError
from networks import load_feeder, write_pandapower_json
from studies import ConnectionResults, connect
from studies.cli import main
from tests.studies.capacity.two_bus import flat_study, two_bus
from tests.studies.report.browser import opened_report

APPLICANT, NEIGHBOUR = "<img src=x> No. 14", "=<b>Mrs Neighbour</b>"


@pytest.fixture
def study(tmp_path, no_stress_search):
    net = two_bus("aa", ohm=0.5)
    net.asymmetric_load["name"] = [APPLICANT, NEIGHBOUR]
    write_pandapower_json(load_feeder(net), tmp_path / "street.json")
    (tmp_path / "homes.csv").write_text(f"household,fuse_a\n{NEIGHBOUR},5\n")
    tables = flat_study(tmp_path, demand_kw=1.5) | {"feeder": {"source": "street.json"}}
    tables["households"]["table"] = "homes.csv"
    (tmp_path / "study.toml").write_text(tomli_w.dumps(tables))
    return tmp_path / "study.toml"


def command(study, *words):
    usual = ("--household", APPLICANT, "--samples", 2, "--workers", 1, "--out", study.with_name("out"))
    with pytest.raises(SystemExit) as ended:
        main(["connect", *map(str, (study, *usual, *words))])
    return ended.value.code


def test_the_answer_is_saved_shown_and_loaded_back(study, capsys):
    assert command(study, "--pv-kw", 12, "--ev-kw", 3) == 0
    out, shown = study.with_name("out"), capsys.readouterr().out
    content = json.loads((out / "connection.json").read_bytes())
    keys = ("verdict", "export_limit_kw", "import_limit_kw", "binding", "confidence", "within_g98")
    assert [content[key] for key in keys] == ["accept-with-limit", 8.07, None, "over-voltage", 0.95, False]
    for words in ("exports no more than 8.07", "source voltage was not given", "too few samples", NEIGHBOUR):
        assert words in shown
    again = ConnectionResults.load(out).save(out.with_name("again"))
    for name in ("connection.json", "samples.csv", "voltages.csv", "options.csv", "applicant.html"):
        assert (again / name).read_bytes() == (out / name).read_bytes()
    assert list(ConnectionResults.load(again).figures()) == ["export", "import", "voltages", "map"]

    assert "Mrs Neighbour" not in (out / "applicant.html").read_text(encoding="utf-8")
    with opened_report(out / "report.html") as page:
        first, whole = page.inner_text("#answer"), page.inner_text("body")
        assert APPLICANT in first and "source voltage was not given" in first and "further caution" in first
        assert "Mrs Neighbour" not in first and f"Demand alone passes the fuse at {NEIGHBOUR}" in whole
        assert page.locator("img, b").count() == 0


def test_a_stopped_assessment_resumes(study):
    def stop(label, done, total):
        if done == 1:
            raise KeyboardInterrupt

    options = {"household": APPLICANT, "pv_kw": 10, "samples": 5, "confidence": 0.5, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        connect(study, out=study.with_name("out"), progress=stop, **options)
    results = connect(study, out=study.with_name("out"), **options)
    assert results.resumed == 1 and results.present_samples["sample"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--pv-kw", 4, "--household", "<IMG src=x> no 14"), f"did you mean '{APPLICANT}'?"),
        ((), "no device"),
        (("--ev-kw", -7), "--ev-kw: -7 is out of range"),
        (("--pv-kw", 3680), "not watts"),
        (("--heat-pump-kw", "nan"), "--heat-pump-kw"),
        (("--pv-kw", 4, "--confidence", 95), "--confidence"),
        (("--pv-kw", 4, "--samples", 0), "--samples"),
    ],
)
def test_bad_input_is_refused_before_the_work(study, capsys, monkeypatch, words, said):
    monkeypatch.setattr("studies.connection.assessment.stress_seasons", None)
    assert command(study, *words) == 2
    assert said in capsys.readouterr().err and not study.with_name("out").exists()


def test_python_errors_name_the_argument(study):
    with pytest.raises(InputError, match="battery_kw: '5' is not a number"):
        connect(study, household=APPLICANT, battery_kw="5")
