import numpy as np
import pytest

from studies import hosting
from studies.capacity.report import hosting_report
from studies.capacity.summary import median_interval
from tests.studies.capacity.two_bus import flat_study, power_at_kw, two_bus


def by_case(results):
    return results.summary.set_index("case")


def test_capacity_curtailment_and_headroom_on_two_buses(tmp_path):
    results = hosting(flat_study(tmp_path), feeder=two_bus("a" * 12), samples=3, tolerance=0.1, workers=1)
    room_kw = power_at_kw(253) + 12 * 0.5  # 22.445 kW: seven homes make 21 kW, and eight lose 6.5 % of 24 kW
    for case, homes, binding in (
        ("retail", 7, "over-voltage"),
        ("trading", 7, "over-voltage"),
        ("retail-constrained", 8, "curtailment"),
        ("trading-constrained", 8, "curtailment"),
    ):
        row = by_case(results).loc[case]
        assert (row.min_homes, row.median_homes, row.max_homes) == (homes,) * 3
        assert (row.median_share, row.median_kw) == pytest.approx((homes / 12, 3.0 * homes))
        assert (row.binding, row.binding_cause) == (binding, "over-voltage")

    held = results.samples.query("case == 'retail-constrained' and homes > 7")
    assert held.curtailed_share.to_numpy() == pytest.approx(1 - room_kw / (3 * held.homes), abs=0.004)
    assert held.max_v.between(252.9, 253).all()
    assert results.headroom.headroom_kw.tolist() == [22.44] * 12
    assert set(results.headroom.limit) == {"over-voltage"}


@pytest.mark.parametrize(
    ("rating_a", "fuse_a", "limit", "most_kw"),
    [
        (1000, 200, "under-voltage", -power_at_kw(216.2) - 1.5),
        (50, 200, "cable", 50 * (240 - 50 * 0.2) / 1000 - 1.5),
        (1000, 40, "fuse", 40 * 0.23 - 0.5),
    ],
)
def test_headroom_for_import_stops_at_the_first_limit(tmp_path, rating_a, fuse_a, limit, most_kw):
    headroom = hosting(
        flat_study(tmp_path),
        {"households.fuse_a": fuse_a, "households.ev.mode": "dumb"},
        technology="ev",
        feeder=two_bus("aaa", rating_a=rating_a),
        samples=1,
        cases=["retail"],
        workers=1,
    ).headroom
    assert set(headroom.limit) == {limit}
    assert headroom.headroom_kw.between(most_kw - 0.0101, most_kw + 1e-6).all()


def test_at_full_rating_inverters_count_for_their_rating_and_not_their_output(tmp_path):
    study = flat_study(tmp_path)
    results = hosting(
        study, {"households.pv.kw": 4}, feeder=two_bus("a" * 12), samples=1, cases="retail", workers=1
    )
    # There is room for 22.4 kW: seven homes that make 3 kW, or five inverters of 4 kW.
    assert results.summary.median_homes.tolist() == [7]
    assert results.full_rating[["homes", "kw", "limit"]].to_numpy().tolist() == [[5, 20, "over-voltage"]]


def test_a_pass_after_a_failure_is_not_capacity(tmp_path):
    # One exporter meets (r0 + 2 r1) / 3 = 0.6 ohm and rises 17 V. Three balance, meet 0.3 ohm, and rise 9 V.
    study, net = flat_study(tmp_path, demand_kw=0.5, pv_kw=8.0), two_bus("abc", ohm=0.3, zero_ohm=1.2)
    results = hosting(study, feeder=net, samples=2, cases=["retail"], workers=1)
    assert results.samples.query("sample == 1").passed.tolist() == [True, False, False, True]
    row = by_case(results).loc["retail"]
    assert (row.max_homes, row.samples_passing_again, row.samples_failing_with_none) == (0, 2, 0)


@pytest.mark.parametrize(("demand_kw", "limit"), [(1.0, "under-voltage"), (3.0, "no-solution")])
def test_a_feeder_that_fails_with_no_new_devices_says_so(tmp_path, demand_kw, limit):
    # The cable can deliver 240² / (4 × 2) = 7.2 kW at most, and 2.57 kW within limits.
    results = hosting(flat_study(tmp_path, demand_kw), feeder=two_bus("aaa", ohm=2), samples=2, workers=1)
    assert not results.samples.passed.any()
    assert (
        results.summary[["max_share", "samples_failing_with_none", "binding"]].to_numpy().tolist()
        == [[0, 2, limit]] * 4
    )
    assert (results.headroom.headroom_kw == 0).all()
    assert "fails with no new devices" in results.answer[0]
    assert results.answer[0] in hosting_report(results)


def test_existing_devices_are_the_first_level_only_if_kept(tmp_path):
    study, net = flat_study(tmp_path), two_bus("a" * 12)

    def assess(**options):
        owned = {"households.pv.share": 0.25}
        return hosting(study, owned, feeder=net, samples=1, cases=["retail"], workers=1, **options)

    fresh, kept = assess(), assess(keep_existing=True, step=2)
    assert fresh.samples.homes.min() == 0
    assert any("--keep-existing" in notice for notice in fresh.notices)
    assert kept.samples.homes.unique().tolist() == [3, 4, 6, 8, 10, 12]
    assert ["up to 2 at a time" in results.answer[-1] for results in (fresh, kept)] == [False, True]
    assert kept.summary.median_homes.iloc[0] == 6
    assert kept.headroom.headroom_kw.min() == pytest.approx(fresh.headroom.headroom_kw.min() - 9)


@pytest.mark.parametrize(
    ("count", "ranks", "confidence"),
    [(1, (1, 1), 0), (5, (1, 5), 1 - 2 / 32), (10, (2, 9), 1 - 22 / 1024), (100, (40, 61), 0.9648)],
)
def test_the_interval_of_the_median_is_the_binomial_one(count, ranks, confidence):
    assert median_interval(np.arange(count, 0, -1)) == pytest.approx((*ranks, confidence), abs=1e-4)
