import numpy as np
import pytest

from studies import hosting
from studies.capacity.headroom import Headroom, confident_headroom, holding_rank

STREET = {"feeder": {"source": "ieee-european-lv", "no_load_v": 245.0}}


@pytest.mark.parametrize(
    ("technology", "overrides"),
    [
        ("pv", {"time.start": "2013-06-19", "households.pv.share": 0.2, "inverters.volt_var": True}),
        ("ev", {"time.start": "2013-01-16", "households.pv.share": 0.4, "households.ev.share": 0.2}),
    ],
)
def test_screening_the_periods_changes_no_answer(technology, overrides, monkeypatch):
    def headroom():
        options = {"samples": 1, "step": 55, "cases": "retail", "keep_existing": True, "workers": 1}
        return hosting(STREET, overrides | {"time.days": 1}, technology=technology, **options).headroom

    screened = headroom()
    monkeypatch.setattr("studies.capacity.headroom._SCREENED_ABOVE", np.inf)
    exhaustive = headroom()
    assert screened.headroom_kw.nunique() > 20
    for column in ("headroom_kw", "confident_kw"):
        assert screened[column].tolist() == exhaustive[column].tolist()


def test_fresh_samples_reach_the_confident_headroom_as_often_as_is_stated():
    drawn_kw, fresh_kw = np.random.default_rng(1).lognormal(size=(2, 100, 2000))
    samples = [Headroom(kw, [f"limit {number}"] * 2000, [""] * 2000) for number, kw in enumerate(drawn_kw)]
    found = confident_headroom(samples, 0.95)
    assert (fresh_kw >= found.kw).mean() == pytest.approx(1 - 5 / 101, abs=0.002)
    assert drawn_kw[int(found.limit[7].split()[1]), 7] == found.kw[7]
    assert [holding_rank(count, 0.95) for count in (1, 19, 38, 39)] == [1, 1, 1, 2]
