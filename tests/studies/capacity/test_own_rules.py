"""A user's own rules are run, since hosting skips only what a rule declares that it may."""

from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError
from cosim.notices import Notice
from markets import Bids, Dispatch
from studies import HostingResults, hosting, sweep
from tests.studies.capacity.two_bus import flat_study, two_bus


class HalfPv(Dispatch):
    def plan(self, day):
        plans = day.answers(day.tariff.import_price, day.tariff.export_price)
        return Bids(tuple(replace(p, pv_kw=p.pv_kw / 2, net_kw=p.net_kw + p.pv_kw / 2) for p in plans))


def test_a_dispatch_that_moves_passive_homes_changes_capacity(tmp_path):
    options = {"samples": 1, "step": 6, "cases": ["retail", "trading"], "workers": 1}
    results = hosting(flat_study(tmp_path), feeder=two_bus("a" * 12), dispatch=HalfPv(), **options)
    # There is room for 22.4 kW of PV, and twelve homes at half power make 18 kW.
    assert results.summary.median_homes.tolist() == [6, 12]
    assert results.loads(1, 12, "trading").net_kw.min() == pytest.approx(-1)
    assert any("+6.0 homes on average, which is not distinguishable" in said for said in results.answer)
    loaded = HostingResults.load(results.save(tmp_path / "out"))
    assert [notice.values["rule"] for notice in loaded.notices if notice.code == "own-rule"] == ["HalfPv"]
    with pytest.raises(InputError, match="your own rules"):
        loaded.loads(1, 12)


def test_what_a_simulated_level_raises_reaches_the_answer(tmp_path):
    class Doubtful(HalfPv):
        def plan(self, day):
            doubt = Notice("doubt", "caution", "The search was cut short.")
            return replace(super().plan(day), converged=False, notices=(doubt,))

    options = {"samples": 2, "cases": "trading", "workers": 1}
    results = hosting(flat_study(tmp_path), feeder=two_bus("a"), dispatch=Doubtful(), **options)
    assert "The search was cut short." in results.answer[-1]
    assert [notice.code for notice in results.notices].count("bidding-unconverged") == 1


def test_a_sweep_runs_it_too_and_refuses_to_vary_it(tmp_path):
    study, options = flat_study(tmp_path), {"feeder": two_bus("aa"), "dispatch": HalfPv(), "workers": 1}
    table = sweep(study, {"households.pv.share": [1.0]}, constrained=False, **options).table
    np.testing.assert_allclose(table.peak_export_kw, [5, 2], rtol=0.03)
    with pytest.raises(InputError, match="would replace every value"):
        sweep(study, {"market.dispatch": ["central", "individual"]}, **options)


@pytest.mark.parametrize(
    "wrong",
    [
        *({"samples": 2.5}, {"step": "2"}, {"tolerance": None}, {"size_spread": 3}, {"confidence": 95}),
        *({"technology": ["pv"]}, {"cases": None}, {"workers": "two"}, {"feeders": 3}, {"control": "lifo"}),
    ],
)
def test_an_error_names_the_argument(wrong):
    with pytest.raises(InputError) as raised:
        hosting({"feeder": {"source": "street-4"}}, **wrong)
    assert [raised.value.place] == list(wrong) and "--" not in str(raised.value)
