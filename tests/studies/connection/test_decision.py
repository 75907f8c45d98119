"""The confidence, on made-up samples whose true distribution is known."""

import numpy as np
import pandas as pd
import pytest

from studies.connection.application import Application, Ratings
from studies.connection.decision import decide, fewest_samples
from studies.connection.strata import MOST_SAMPLES, Block, further_blocks

PV = Application("home", Ratings(pv_kw=100), Ratings(), "a", 1, 100)
BATTERY = Application("home", Ratings(battery_kw=100), Ratings(), "a", 1, 100)


def samples(export_kw, import_kw=100.0, weight=1.0, already=""):
    table = pd.DataFrame({"export_limit_kw": export_kw, "import_limit_kw": import_kw, "weight": weight})
    for name in ("export", "import"):
        table[f"{name}_holds"] = table[f"{name}_limit_kw"] >= 100
        table[f"{name}_binding"] = table[f"{name}_element"] = "cable"
    return table.assign(already_breaks=already, already_element="")


def test_equal_samples_give_wilks_ranks():
    assert [fewest_samples(0.95, limits, 1000) for limits in (1, 2)] == [45, 77]
    ranks = [
        decide(PV, samples(np.arange(1, count + 1) / 10), 0.95).limit_kw("export") for count in (76, 77, 105)
    ]
    assert ranks == [0.1, 0.2, 0.3]


def test_too_few_samples_give_their_least_and_say_what_they_support():
    decision = decide(PV, samples([7.0, 5.0, 9.0]), 0.95)
    assert decision.limit_kw("export") == 5 and decision.supported_confidence == pytest.approx(0.1 ** (1 / 3))


def test_both_limits_hold_together_nine_times_in_ten():
    draws = np.random.default_rng(1).uniform(0, 100, (150, 2, 300))
    found = [decide(BATTERY, samples(*each), 0.95) for each in draws]
    held = np.array(
        [(1 - each.limit_kw("export") / 100) * (1 - each.limit_kw("import") / 100) for each in found]
    )
    assert (held >= 0.95).mean() >= 0.87 and held.mean() < 0.975


@pytest.mark.parametrize("ranking_error", [2, 1000])
def test_weighted_samples_hold_whether_or_not_the_ranking_is_any_good(ranking_error):
    random, held = np.random.default_rng(2), []
    for _ in range(150):
        kw = random.uniform(0, 100, 2400)
        kw = kw[(kw + random.normal(0, ranking_error, 2400)).argsort()]
        chosen = np.r_[0:192:2, 192:600:8, 600:2400:20]
        weight = np.select([chosen < 192, chosen < 600], [2, 8], 20)
        held.append(1 - decide(PV, samples(kw[chosen], weight=weight), 0.95).limit_kw("export") / 100)
    assert (np.array(held) >= 0.95).mean() >= 0.87 and np.mean(held) < 0.99


@pytest.mark.parametrize(("failing", "verdict"), [(2, "accept"), (3, "reinforce")])
def test_samples_that_fail_already_count_against_the_confidence(failing, verdict):
    is_failing = np.arange(105) < failing
    table = samples(np.where(is_failing, 0.0, 100), already=np.where(is_failing, "cable", ""))
    assert decide(PV, table, 0.95).verdict == verdict


def test_only_a_limit_in_a_long_tail_gets_more_samples():
    def more(kw):
        blocks = further_blocks([Block(range(1, 301))], PV, samples(kw), 0.95)
        return [number for block in blocks for number in block.numbers]

    assert more(np.linspace(8, 9, 300)) == []
    assert more(np.linspace(0.1, 20, 300)) == list(range(301, MOST_SAMPLES + 1))
