"""The reported capacity and headroom of a real feeder, replayed in OpenDSS."""

import pytest

from studies import hosting
from tests.networks.opendss_replay import replay


@pytest.fixture(scope="module")
def master(public_data):
    return public_data / "enwl" / "network_1" / "Feeder_3" / "Master.dss"


@pytest.fixture(scope="module")
def results(master):
    study = {"feeder": {"source": str(master), "no_load_v": 245.0}}
    return hosting(study, samples=2, size_spread=0.2, stop_at_failure=True, workers=1)


def power(results, *level):
    loads = results.loads(*level)
    return (loads.pivot(index="time", columns="household", values=name) for name in ("net_kw", "net_kvar"))


def passes_in_opendss(master, results, net_kw, net_kvar):
    solved = replay(master, list(net_kw.columns), net_kw, net_kvar, no_load_v=245.0)
    loading = max(solved.cable_loading(results.feeder).max(), solved.transformer_loading.max())
    return solved.min_v.min() >= 216.2 and solved.max_v.max() <= 253 and loading <= 1


def test_opendss_passes_at_the_capacity_and_fails_at_the_next_level(master, results):
    for row in results.capacities.query("case == 'retail'").itertuples():
        assert 0 < row.homes < 39
        assert passes_in_opendss(master, results, *power(results, row.sample, row.homes))
        net_kw, net_kvar = power(results, row.sample, row.homes + 1)
        assert not passes_in_opendss(master, results, net_kw, net_kvar)
        adopters = results.deployments.query("sample == @row.sample and order <= @row.homes + 1").household
        assert set(net_kw.columns[(net_kw < 0).any()]) == set(adopters)


def test_opendss_passes_what_control_delivers_at_its_capacity(master, results):
    free, held = (
        results.capacities.query("case == @case").iloc[0] for case in ("retail", "retail-constrained")
    )
    assert held.homes > free.homes
    net_kw, net_kvar = power(results, 1, held.homes, "retail-constrained")
    assert passes_in_opendss(master, results, net_kw, net_kvar)


def test_opendss_passes_just_inside_the_headroom_and_fails_just_outside(master, results):
    home = results.headroom.nsmallest(1, "headroom_kw").iloc[0]
    net_kw, net_kvar = power(results, 0, 0)
    is_day = (net_kw.index.hour >= 5) & (net_kw.index.hour < 21)
    for extra_kw, passes in ((-0.02, True), (0.03, False)):
        trial_kw = net_kw.copy()
        trial_kw[home.household] -= (home.headroom_kw + extra_kw) * is_day
        assert passes_in_opendss(master, results, trial_kw, net_kvar) == passes
