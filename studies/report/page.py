"""Turn sentences, tables and charts into one HTML file that opens offline and prints well.

Every string given here is shown as text. Only text inside a figure needs `theme.plain`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from numbers import Integral, Real
from typing import Any, TypeAlias, get_args

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from cosim.notices import Notices, Severity

MISSING = "–"


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    """Its columns are the headings, so put units in them. The index is not shown."""
    caption: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    """By column, such as `{"Loading": ".0%"}`."""
    figures_from: int | None = None
    """The first of the columns to align right, at equal widths. By default, those that hold numbers are."""
    alerts: Collection[tuple[int, int]] = ()
    """The row and column of each cell to mark as a failure."""


@dataclass(frozen=True, eq=False)
class Chart:
    figure: go.Figure
    caption: str = ""


Block: TypeAlias = str | Table | Chart | pd.DataFrame | go.Figure
"""A string is a paragraph. A bare frame or figure has no caption."""


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False
    """Starts a page in print."""


def render_page(
    title: str,
    opening: Sequence[str | tuple[str, str]],
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    glance: Table | None = None,
    hangs_on: Sequence[str] = (),
    is_good: bool | None = None,
    notices: Sequence[str] = (),
    versions: Mapping[str, str] | None = None,
) -> str:
    """The whole page.

    The first of `opening` is the headline, which `is_good` marks as a pass or a failure. Under it stand
    the `glance` table, the assumptions that the answer `hangs_on`, and then the rest of `opening`, where a pair is
    a paragraph with a label. A section with no title runs straight on from what is before it.
    """
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    shown = [(section.title, [_prepared(block) for block in section.blocks]) for section in sections]
    has_charts = any("chart" in block for _, blocks in shown for block in blocks)
    return environment.from_string(template).render(
        title=title,
        subtitle=subtitle,
        opening=[("", item) if isinstance(item, str) else item for item in opening],
        glance=glance and _prepared_table(glance),
        hangs_on=hangs_on,
        new_pages={section.title for section in sections if section.new_page},
        tone={True: "good", False: "bad", None: ""}[is_good],
        sections=[(heading, blocks) for heading, blocks in shown if blocks],
        notices=sorted(Notices(notices), key=lambda notice: -get_args(Severity).index(notice.severity)),
        versions=versions or {},
        plotly_js=get_plotlyjs() if has_charts else "",
    )


def cell_text(value: Any, form: str = "") -> str:
    """A value as a table shows it."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value.day} {value:%b %Y %H:%M}"
    if not isinstance(value, Real):
        return str(value)
    if not form:
        form = "," if isinstance(value, Integral) else ",.0f" if abs(float(value)) >= 1000 else ".4g"
    text = format(value, form)
    # What rounds to nothing has no sign.
    return text if text.strip("+-0.,%") else text.lstrip("+-")


def _prepared(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, pd.DataFrame):
        block = Table(block)
    if isinstance(block, Table):
        return _prepared_table(block)
    chart = block if isinstance(block, Chart) else Chart(block)
    # With no "<" left in it, no text can end the script element that holds it.
    as_json = chart.figure.to_json().replace("<", "\\u003c")
    return {"chart": as_json, "height": chart.figure.layout.height or 400, "caption": chart.caption}


def _prepared_table(table: Table) -> dict[str, Any]:
    frame = table.frame
    forms = [table.formats.get(column, "") for column in frame.columns]
    if table.figures_from is None:
        is_figure = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    else:
        is_figure = [place >= table.figures_from for place in range(len(forms))]
    return {
        "headings": [str(column) for column in frame.columns],
        "rows": [list(map(cell_text, row, forms)) for row in frame.itertuples(index=False, name=None)],
        "is_figure": is_figure,
        "figure_width": "" if table.figures_from is None else f"{min(14, 70 // max(sum(is_figure), 1))}%",
        "alerts": set(table.alerts),
        "caption": table.caption,
    }
