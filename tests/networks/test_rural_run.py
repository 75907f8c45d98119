"""A whole run, with its report, on a split-phase supply with a customer between the phases."""

from tests.networks.readers.made_up import lvcosim, write

POLE = """\
New Circuit.Pole basekv=11 pu=1.02 mvasc3=30 mvasc1=20
New Transformer.TX phases=1 windings=3 buses=[sourcebus.2.3 p.1.0 p.0.2] kvs=[11 .24 .24] kvas=[50 25 25] xhl=3
~ xht=3 xlt=2.2
New Line.Span phases=2 bus1=p.1.2 bus2=q.1.2 r1=.7 x1=.1 r0=2.5 x0=.3 length=.2 units=km normamps=110
New Load.Cottage phases=1 bus1=q.1 kv=.24 kw=2
New Load.Dairy phases=1 bus1=q.1.2 conn=delta kv=.48 kw=4
"""
STUDY = """\
time = { start = 2013-06-08, days = 1, step_minutes = 60 }
feeder = { source = "Master.dss" }
market = { dispatch = "individual" }
indices = { yardstick = false }
"""


def test_the_report_shows_a_customer_between_phases(tmp_path):
    write(tmp_path, POLE)
    assert lvcosim("run", write(tmp_path, STUDY, "study.toml"), "--out", tmp_path / "out") == 0
    assert "Phase a-b" in (tmp_path / "out" / "report.html").read_text("utf-8")
