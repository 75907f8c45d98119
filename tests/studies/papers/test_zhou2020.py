from pathlib import Path

from studies.papers import zhou2018, zhou2020
from studies.papers.harness import Harness
from studies.papers.zhou2018.trials import Trials
from studies.papers.zhou2020.cases import Community


def test_what_the_mechanisms_promise_holds(reproduce_small):
    found = reproduce_small("zhou2020", {"feeder.source": "street-10", "households.appliances.share": 0.1})
    promised = found.comparison.set_index("claim")["holds"].filter(regex="No home is worse off|jumps|price")
    assert len(promised) == 4 and promised.all()


def test_the_days_and_tariff_are_those_of_zhou_2018():
    earlier, later = (Harness(Path(paper.__file__).parent, quick=False) for paper in (zhou2018, zhou2020))
    assert Community(later).samples == Trials(earlier).samples()
    assert later.study("community").tariff == earlier.study("community").tariff
