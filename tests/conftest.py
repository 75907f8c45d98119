import os
from pathlib import Path

# The suite runs one process per core, so threaded linear algebra would only contend.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public feeders, meters, weather and prices, which is not part of the project."""
    beside_checkout = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LVCOSIM_DATA", beside_checkout))
    if not folder.is_dir():
        pytest.skip("needs the public data sets: set LVCOSIM_DATA to their folder")
    return folder
