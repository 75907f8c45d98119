"""The case studies of the five papers, run beside their published figures.

Each paper is a subpackage, imported only when it is run. It holds its study files, `TITLE`, `CITATION` and
`reproduce(bench)`, which runs its cases and records what it finds on a `studies.papers.bench.Bench`.
"""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from studies.papers.reproduction import Reproduction, reproduce

__all__ = ["PAPERS", "Reproduction", "reproduce"]

PAPERS = ("zhou2018", "zhou2020", "hutty2021", "long2018", "alfaverh2023")

__getattr__ = lazy_exports(__name__, {"reproduction": ("Reproduction", "reproduce")})
