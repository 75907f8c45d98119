import pytest

from tests.studies.planning.streets import STRESS_DAYS


@pytest.fixture(scope="module", autouse=True)
def known_stress_days():
    """Searching a year for them takes longer than most of these plans do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("studies.planning.assessment.stress_days", lambda *_: STRESS_DAYS)
        yield
