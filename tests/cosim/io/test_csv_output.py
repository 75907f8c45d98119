from io import StringIO

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cosim.io.csv_output import write_csv


@settings(max_examples=100)
@example([0.0, -0.0, 1e-10, -1e-9, 9.99999e-5, 1e-4, 0.1, -10.0, 999999.9999999996, 1e6, -123456.123456789])
@given(st.lists(st.floats() | st.floats(-2e6, 2e6) | st.floats(-2e-4, 2e-4), min_size=1))
def test_numbers_are_written_as_python_writes_them(numbers):
    def expected(number):
        return (
            ""
            if np.isnan(number)
            else repr((float(np.round(number, 9)) if abs(number) < 1e6 else number) + 0.0)
        )

    names = (["Zoë 家", None, "a,b"] * len(numbers))[: len(numbers)]
    write_csv(pd.DataFrame({"name": names, "kw": numbers}), text := StringIO())
    cells = {"Zoë 家": "Zoë 家", None: "", "a,b": '"a,b"'}
    rows = [f"{cells[name]},{expected(number)}" for name, number in zip(names, numbers, strict=True)]
    assert text.getvalue().splitlines() == ["name,kw", *rows]
