"""A connection application: can this home have these devices, and with what limits?"""

from studies.connection.assessment import connect
from studies.connection.results import ConnectionResults

__all__ = ["ConnectionResults", "connect"]
