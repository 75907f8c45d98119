import pytest

import studies
from studies.papers.harness import Harness


@pytest.fixture(scope="session")
def reproduce_small():
    """A paper's quick form, with some study values replaced in every case to make it quicker still."""

    def reproduce(paper, smaller, file="community"):
        study = Harness.study
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                Harness,
                "study",
                lambda self, name, changes: study(self, name, changes | (smaller if name == file else {})),
            )
            found = studies.reproduce(paper, quick=True)
        assert all(figure.data for figure in found.figures().values())
        assert not found.comparison["ours"].str.contains(r"\bnan\b").any()
        return found

    return reproduce
