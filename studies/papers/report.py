"""The report of a reproduction: the verdict on each claim, then the charts and tables."""

from collections.abc import Sequence

import pandas as pd
from plotly.graph_objects import Figure

from studies.papers.harness import Caption
from studies.papers.tables import PaperTables
from studies.report.page import Chart, Section, Table, render_page
from studies.results.tables import library_versions


def paper_report(
    found: PaperTables,
    figures: Sequence[tuple[Figure, Caption]],
    tables: Sequence[tuple[pd.DataFrame, Caption]],
) -> str:
    claims = found.comparison
    opening = [
        f"{claims['holds'].sum()} of the paper's {len(claims)} claims tested here hold.",
        "The paper's input data are not available, so its cases run on synthetic homes and weather. "
        "Rankings and sizes can be compared, and exact figures cannot.",
    ]
    verdicts = claims[["claim", "published", "ours", "criterion", "holds"]].rename(columns=str.capitalize)

    def explained(rows: pd.DataFrame) -> list[str]:
        return [
            f"“{row.claim.rstrip('.')}”: {row.explanation}" for row in rows.itertuples() if row.explanation
        ]

    sections = [
        Section("Claims", [Table(verdicts)]),
        Section("Why some claims do not hold", explained(claims[~claims["holds"]])),
        Section("Notes on claims that hold", explained(claims[claims["holds"]])),
        *(Section(caption.title, [Chart(figure, caption.text)]) for figure, caption in figures),
        *(Section(caption.title, [Table(table, caption.text)]) for table, caption in tables),
    ]
    return render_page(
        found.title,
        opening,
        sections,
        subtitle=found.citation,
        notices=found.notices,
        versions=library_versions(),
    )
