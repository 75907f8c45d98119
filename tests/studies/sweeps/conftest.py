import pandas as pd
import pytest

from tests.networks.readers.made_up import STREET, write

STUDY = """\
name = "Tiny"
time = { days = 1, step_minutes = 60 }
feeder = { source = "fleet/long", no_load_v = 251 }
households = { demand = "meters", pv = { share = 1.0, kw = 8 }, battery = { share = 0.3 } }
market.dispatch = "individual"
indices.yardstick = false
"""


@pytest.fixture(scope="session")
def study_file(tmp_path_factory):
    """Three metered homes for a day. Beside it are a fleet with one bad feeder, and a bad meter file."""
    folder = tmp_path_factory.mktemp("study")
    write(folder / "fleet/short", STREET)
    write(folder / "fleet/long", STREET.replace("Length=120", "Length=400"))
    write(folder / "fleet/bad", "Redirect missing.dss")
    times = pd.date_range("2013-06-03", periods=96, freq="h", tz="UTC")
    for name in "abc":
        rows = "".join(f"{time.isoformat()},{0.2 + ord(name) * time.hour % 7 / 10:.1f}\n" for time in times)
        write(folder / "meters", f"time,kw\n{rows}", f"{name}.csv")
    write(folder, "no,readings\nin,here\n", "bad.csv")
    return write(folder, STUDY, "study.toml")
