from types import SimpleNamespace

import pandas as pd
import pytest

from studies.papers.long2018.batteries import break_even_prices


@pytest.fixture(scope="module")
def found(reproduce_small):
    return reproduce_small("long2018", {"time.days": 1, "time.step_minutes": 5, "feeder.source": "street-10"})


def test_sharing_lowers_the_cost_at_every_size_as_in_table_1(found):
    costs = found.tables["battery-sizes"].pivot(index="battery_kwh", columns="case", values="cost_per_home")
    assert (costs["trading"] < costs["retail"])[[0, 4, 16]].all()


def test_the_homes_savings_add_up_to_the_community_saving(found):
    costs = found.tables["battery-sizes"].set_index(["battery_kwh", "case"])["cost_per_home"][4]
    assert found.tables["bills"]["saving"].mean() == pytest.approx(costs["retail"] - costs["trading"])


def test_without_batteries_the_saving_is_ten_pence_for_each_kwh_kept_in_the_community(found):
    bare = found.tables["battery-sizes"].query("battery_kwh == 0").set_index("case")
    used, met, cost = bare.loc["retail", ["self_consumption", "self_sufficiency", "cost_per_home"]]
    load_kwh = cost / (0.15 * (1 - met) - 0.05 * (met / used - met))
    shared_kwh = load_kwh * (bare["self_sufficiency"]["trading"] - met)
    assert cost - bare["cost_per_home"]["trading"] == pytest.approx(0.10 * shared_kwh)


def test_shared_batteries_move_together_and_lone_ones_do_not(found):
    traces = found.figures()["three-homes"].data
    alone, shared = (pd.DataFrame([trace.y for trace in part]) for part in (traces[:3], traces[-3:]))
    assert shared.std().max() < 0.01 < 1 < alone.std().max()
    assert 20 - 1e-6 <= shared.min(axis=None) < shared.max(axis=None) <= 80 + 1e-6


def test_table_1_gives_the_papers_own_break_even_prices():
    costs = {0: [558.85, 409.63], 14: [456.51, 301.5]}
    table_1 = SimpleNamespace(
        metrics=lambda variant: pd.DataFrame(
            {"cost_per_home": costs[variant.battery_kwh]}, ["retail", "trading"]
        )
    )
    assert list(break_even_prices(table_1)) == pytest.approx([182, 430, 165], abs=1)
