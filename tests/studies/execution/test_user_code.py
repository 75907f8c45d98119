"""Saved work is reused for the same rule, and never for another of the same name."""

import pickle
import sys
import threading
from types import ModuleType

import pytest

from cosim.errors import InputError
from networks.feeder import Feeder
from studies import load_study
from studies.execution import Journal, Task, run_tasks
from studies.execution.user_code import pickled
from tests.studies.execution.chores import count_homes

NOTEBOOK = """
import numpy as np
from markets import Pricing

FEE = np.array([0.25])

def marked_up(price, by=1.1):
    return by * price + FEE

class Base(Pricing):
    @property
    def share(self):
        return 0.5

class Mine(Base):
    per_day: float = 3.0

    def prices(self, readings):
        return [marked_up(price) * self.share for price in (readings, readings)]

rule = Mine()
"""


def rule_of(source, monkeypatch):
    monkeypatch.setitem(sys.modules, "notebook", module := ModuleType("notebook"))
    exec(source, vars(module))
    return module.rule


def resumes(rule, folder):
    study = load_study({"feeder": {"source": "street-4"}})
    task = Task(count_homes, study, (rule,), Feeder("none", {}, ()))
    (outcome,) = run_tasks([task], total=1, journal=Journal(folder))
    assert outcome.error is None
    return outcome.resumed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.25", "0.26"),
        ("1.1", "1.2"),
        ("+ FEE", "- FEE"),
        ("0.5", "0.6"),
        ("3.0", "4.0"),
        ("* self", "/ self"),
    ],
)
def test_any_change_to_a_rule_starts_afresh(old, new, tmp_path, monkeypatch):
    sources = NOTEBOOK, NOTEBOOK, NOTEBOOK.replace(old, new)
    assert [resumes(rule_of(source, monkeypatch), tmp_path) for source in sources] == [False, True, False]


def test_a_rule_reaches_a_worker_that_cannot_import_it(monkeypatch):
    rule = rule_of(NOTEBOOK, monkeypatch)
    sent = pickled(rule, (rule,))
    monkeypatch.delitem(sys.modules, "notebook")
    assert pickle.loads(sent).prices(1.0)[0] == pytest.approx(0.675)


def test_a_rule_that_cannot_be_pickled_runs_on_one_worker_and_never_resumes(tmp_path):
    rule = {"lock": threading.Lock()}
    assert [resumes(rule, tmp_path) for _ in range(2)] == [False, False]
    with pytest.raises(InputError, match="use 1 worker"):
        pickled(rule, (rule,))
