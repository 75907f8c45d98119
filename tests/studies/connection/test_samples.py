"""Samples of a small street, checked against OpenDSS."""

import numpy as np
import pandapower as pp
import pytest

from networks import load_feeder
from studies import connect, load_study
from studies.capacity.sampling import Sampler
from studies.connection.application import Application, Ratings
from studies.connection.sample_tasks import Streets
from studies.connection.strata import Block, chosen_samples, plan_blocks
from tests.networks.opendss_replay import replay
from tests.studies.capacity.two_bus import flat_study, two_bus

HOMES = [f"h{number}" for number in range(1, 10)]
STREET = "\n".join(
    [
        "new circuit.street basekv=0.416 pu=1.02 bus1=b0 mvasc3=20 mvasc1=20",
        *(
            f"new line.l{n} bus1=b{n - 1} bus2=b{n} r1=0.32 x1=0.07 r0=1.2 x0=0.1 c1=0 c0=0 length=0.04 units=km"
            f" normamps=200\nnew load.h{n} phases=1 bus1=b{n}.{n % 3 + 1} kv=0.24 kw=1"
            for n in range(1, 10)
        ),
        "set voltagebases=[0.416]\ncalcvoltagebases",
    ]
)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "street.dss").write_text(STREET)
    return {
        "feeder": {"source": str(tmp_path / "street.dss"), "no_load_v": 245.0},
        "time": {"step_minutes": 60, "check_minutes": 30},
        "households": {"pv": {"share": 0.3}},
    }


def test_in_opendss_the_limit_holds_on_fresh_samples_and_15_percent_more_does_not(study):
    results = connect(study, household="h9", pv_kw=12, samples=40, confidence=0.8, workers=1)
    assert results.verdict == "accept-with-limit"
    streets, held = Streets(results.study, results.feeder, results.seasons[0], "h9"), []
    for number in range(1000, 1040):
        street, (schedule,) = streets.draw(number)
        is_light = np.any([home.pv_kw > 0 for home in street.homes], axis=0).repeat(2)
        net_kw, net_kvar = (
            np.tile(table[is_light], (2, 1)) for table in (schedule.net_kw, schedule.net_kvar)
        )
        net_kw[:, -1] = -results.export_limit_kw * np.repeat([1, 1.15], is_light.sum())
        max_v = replay(study["feeder"]["source"], HOMES, net_kw, net_kvar, no_load_v=245).max_v
        held.append(max_v.reshape(2, -1).max(axis=1) <= 253)
    at_limit, above = np.mean(held, axis=0)
    assert above < 0.8 <= at_limit


def test_ranked_samples_favour_the_tightest_streets_and_their_weights_undo_it(study):
    settings = load_study(study)
    sampler = Sampler(settings, load_feeder(settings.feeder.source, no_load_v=245.0))
    application = Application("h9", Ratings(pv_kw=12), Ratings(), "a", 1, 100)
    blocks = plan_blocks(sampler.scenario, application, 300, 0.95)
    numbers = [number for block in blocks for number in block.numbers]
    assert sum(block.samples for block in blocks) == 300 and len(set(numbers)) == len(numbers) > 2000
    weights = chosen_samples(Block(range(1, 201), is_ranked=True), sampler, application)
    shares_phase = {n: sampler.draw(n).equipment[5].pv is not None for n in range(1, 201)}
    sampled, truth = [shares_phase[number] for number in weights], np.mean(list(shares_phase.values()))
    assert sum(weights.values()) == pytest.approx(200) and np.mean(sampled) > truth + 0.2
    assert np.average(sampled, weights=list(weights.values())) == pytest.approx(truth, abs=0.11)


def test_the_harder_of_retail_and_trading_counts(study, no_stress_search):
    study["households"] = {"pv": {"share": 1.0}, "battery": {"share": 0.5}}
    study["market"] = {"dispatch": "central"}
    results = connect(study, household="h9", ev_kw=7.2, samples=1, workers=1)
    streets = Streets(results.study, results.feeder, results.seasons[0], "h9")
    street, schedules = streets.draw(1)
    assert len(schedules) == 2 and results.application.existing == Ratings(pv_kw=3.68)
    max_v = [day.meter.before.values[:, :9].max(axis=0) for day in streets.days(street, schedules)]
    assert (results.voltages.max_v_without >= np.max(max_v, axis=0) - 1e-9).all()
    assert np.abs(max_v[0] - max_v[1]).max() > 0.01


def test_an_unknown_phase_is_drawn_afresh(tmp_path, no_stress_search):
    net = two_bus("a", ohm=0.5)
    pp.create_load(net, 1, 0.001, name="applicant")
    (tmp_path / "homes.csv").write_text("household,pv_kw\nhome 0,3\n")
    table = {"households.table": str(tmp_path / "homes.csv")}
    results = connect(
        flat_study(tmp_path), table, feeder=net, household="applicant", pv_kw=10, samples=8, workers=1
    )
    assert set(results.present_samples.export_limit_kw) == {4.07, 6.57} and results.export_limit_kw == 4.07
    assert results.options.query("is_better").supply.tolist() == ["b", "c", "abc"]
