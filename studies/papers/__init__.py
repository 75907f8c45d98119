"""The case studies of the five papers, run beside their published figures.

Each paper is a subpackage, imported only when it is run. It holds its study files, `TITLE`, `CITATION` and
`reproduce(harness)`, which runs its cases and records what it finds on a `studies.papers.harness.Harness`.
Its claims, and the experiments to try where one fails, are declared as `studies.papers.claims` describes.
"""

PAPERS = ("zhou2018", "zhou2020", "hutty2021", "long2018", "alfaverh2023")
