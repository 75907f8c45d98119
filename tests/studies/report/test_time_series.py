import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from studies.report.time_series import HIGHEST, LOWEST, MAX_POINTS, points_to_draw


@given(st.integers(1, 40_000), st.sampled_from([0, 0.001, 0.5, 1]))
def test_thinning_keeps_extremes_and_gaps(length, share_missing):
    random = np.random.default_rng(length)
    values = np.where(random.random(length) < share_missing, np.nan, random.normal(size=length))
    for side, extreme in ((HIGHEST, np.fmax), (LOWEST, np.fmin)):
        kept = values[points_to_draw(values, side)]
        assert len(kept) <= MAX_POINTS
        assert np.isnan(kept).any() == np.isnan(values).any()
        np.testing.assert_equal(extreme.reduce(kept), extreme.reduce(values))


def test_a_year_of_half_hours_is_drawn_as_the_peak_of_each_day():
    values = np.random.default_rng(1).normal(size=365 * 48)
    np.testing.assert_equal(values[points_to_draw(values, HIGHEST)], values.reshape(365, 48).max(axis=1))
