"""What is already on the feeder, and what is not known of it."""

from dataclasses import replace

import pytest

from networks import load_feeder
from studies import HostingResults, hosting
from tests.studies.capacity.two_bus import flat_study, two_bus

ONE_CASE = {"cases": "retail", "workers": 1}


def test_connected_pv_stays_and_a_school_never_adopts(tmp_path):
    table = tmp_path / "homes.csv"
    table.write_text("household,class,pv_kw,annual_kwh\nhome 0,school,0,4000\nhome 1,home,3,\n")
    overrides = {"households.table": str(table)}
    results = hosting(flat_study(tmp_path), overrides, feeder=two_bus("a" * 5), samples=2, **ONE_CASE)
    assert results.summary.feeder_homes.tolist() == [4]
    assert results.samples.homes.tolist() == [1, 2, 3, 4] * 2
    assert "home 0" not in {*results.deployments.household, *results.headroom.household}
    lowest_kw = results.loads(1, 0).groupby("household").net_kw.min()
    assert lowest_kw[lowest_kw < 0].to_dict() == pytest.approx({"home 1": -2.5})
    assert any("1 home" in said and "already" in said for said in results.answer)


def test_unknown_phases_are_drawn_for_each_sample(tmp_path):
    known = load_feeder(two_bus("abc" * 4, ohm=0.4))
    unknown = replace(known, customers=tuple(replace(c, is_phase_assumed=True) for c in known.customers))

    def highest_v(feeder):
        return (
            hosting(flat_study(tmp_path), feeder=feeder, samples=4, step=12, **ONE_CASE)
            .samples.query("homes == 12")
            .max_v
        )

    balanced_v, drawn_v = highest_v(known), highest_v(unknown)
    assert balanced_v.round(6).nunique() == 1 and drawn_v.round(6).nunique() > 1
    assert drawn_v.mean() > balanced_v.mean() + 1


def test_both_ends_of_the_source_voltage_bind_and_are_named(tmp_path):
    def assess(technology):
        overrides = {"feeder.no_load_v": [230, 245], "households.fuse_a": 200}
        options = {"technology": technology, "feeder": two_bus("aaa"), "samples": 1, "step": 3}
        return hosting(flat_study(tmp_path), overrides, **options, **ONE_CASE)

    exporting, importing = assess("pv"), assess("ev")
    assert exporting.headroom.confident_kw[0] == pytest.approx(253 * 8 / 200 + 1.5, abs=0.011)
    assert importing.headroom.confident_kw[0] == pytest.approx(216.2 * 13.8 / 200 - 1.5, abs=0.011)
    assert "230.0 and 245.0" in HostingResults.load(exporting.save(tmp_path / "out")).answer[-1]
