"""The report of a reproduction: the verdict on each claim, then the charts and tables."""

from collections.abc import Sequence

import pandas as pd
from plotly.graph_objects import Figure

from studies.papers.harness import Caption
from studies.papers.tables import PaperTables, headline
from studies.report.page import Block, Chart, Section, Table, render_page
from studies.results.tables import library_versions

_KINDS = {
    "substantive": "Substantive claims",
    "repeat": "Repeats of those claims",
    "by-construction": "Claims that are true by construction",
}


def paper_report(
    found: PaperTables,
    figures: Sequence[tuple[Figure, Caption]],
    tables: Sequence[tuple[pd.DataFrame, Caption]],
) -> str:
    claims = found.comparison
    by_kind = {title: claims[claims["kind"] == kind] for kind, title in _KINDS.items()}
    glance = pd.DataFrame(
        [(title, len(rows), rows["holds"].sum(), rows["explained"].sum()) for title, rows in by_kind.items()],
        columns=["Kind", "Tested", "Hold", "Fail, but hold in an experiment"],
    )
    hangs_on = [
        "The paper's input data are not available, so its cases run on synthetic homes and weather.",
        "Only claims that could have failed are counted, and each finding only once.",
        "The quick form has few samples and runs no experiments."
        if found.quick
        else "An experiment shows a change that is enough to close a gap, and not that the paper made it.",
    ]
    sections = [
        *(Section(title, _verdicts(rows)) for title, rows in by_kind.items() if len(rows)),
        *(Section(caption.title, [Chart(figure, caption.text)]) for figure, caption in figures),
        *(Section(caption.title, [Table(table, caption.text)]) for table, caption in tables),
    ]
    return render_page(
        found.title,
        [headline(claims)],
        sections,
        subtitle=found.citation,
        glance=Table(glance[glance["Tested"] > 0]),
        hangs_on=hangs_on,
        notices=found.notices,
        versions=library_versions(),
    )


def _verdicts(claims: pd.DataFrame) -> list[Block]:
    table = claims[["claim", "published", "ours", "criterion", "holds"]].rename(columns=str.capitalize)
    failures = [(row, table.shape[1] - 1) for row, holds in enumerate(claims["holds"]) if not holds]
    notes = [f"“{row.claim}”: {row.explanation}" for row in claims.itertuples() if row.explanation]
    return [Table(table, alerts=failures), *notes]
