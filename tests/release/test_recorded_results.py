"""With the earlier assumptions set, the release's results come back, in every column that it had."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.release import reference

RECORDED = Path(__file__).with_name("recorded")
tables_of = cache(reference.tables_of)


def tolerance(column, otherwise):
    if column.endswith("_v") or column == "value":
        return 1e-3
    return 1e-4 if "loading" in column or "unbalance" in column else otherwise


def compare(study, otherwise, wanted=lambda table, column: True):
    recorded = json.loads((RECORDED / f"{study}.json").read_bytes())
    for name, columns in recorded.items():
        found = reference.columns_of(tables_of(study)[name][list(columns)])
        for column, values in columns.items():
            if wanted(name, column):
                within = tolerance(column, otherwise)
                expected = [
                    pytest.approx(v, rel=0, abs=within) if isinstance(v, float) else v for v in values
                ]
                assert found[column] == expected, f"{name}: {column}"


def is_money_or_equipment(table, column):
    is_money = any(word in column for word in ("bill", "cost", "saving", "surplus", "stored_value"))
    return is_money or table == "households" or table.endswith("bills") or column in ("case", "household")


@pytest.mark.parametrize("study", [*reference.PASSIVE, "hosting", "power-flow"])
def test_passive_homes(study):
    compare(study, 1e-4)


@pytest.mark.parametrize("study", reference.FLEXIBLE)
def test_flexible_homes_pay_the_same(study):
    compare(study, 1e-3, is_money_or_equipment)


@pytest.mark.parametrize("study", reference.FLEXIBLE)
def test_flexible_homes_draw_the_same_in_each_step(study):
    compare(study, 1e-3, lambda table, column: not is_money_or_equipment(table, column))
