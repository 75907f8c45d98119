from .home import Home as Home
from .scheduling.planner import HomePlanner as HomePlanner
from .scheduling.terms import HomePlan as HomePlan
from .scheduling.terms import Offer as Offer
