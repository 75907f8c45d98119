import pytest

from studies import load_study


@pytest.fixture
def no_stress_search(monkeypatch):
    """With flat profiles every day is alike, so searching the year would only take time."""

    def fixed(study, device):
        return load_study(study, {"time.start": "2013-06-04" if device == "pv" else "2013-01-15"})

    monkeypatch.setattr("studies.connection.seasons.on_stress_days", fixed)
