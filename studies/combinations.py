"""Which dispatch, pricing and control make sense together."""

from cosim.errors import InputError
from markets.catalogue import DISPATCHES, PRICINGS
from networks.catalogue import CONTROLS

_OPTIMISING = ("central", "coordinated")
_RULE_BASED = ("rules", "two-stage")


def pricing_conflict(dispatch: str, pricing: str) -> str | None:
    """Why this pricing cannot follow this dispatch, or None if it can."""
    if pricing == "marginal" and dispatch not in _OPTIMISING:
        return "marginal prices come from optimising the whole community"
    if pricing == "retail" and dispatch in (*_OPTIMISING, "two-stage"):
        return "this dispatch schedules homes to share energy, which retail bills do not let them do"
    if pricing == "double-auction" and dispatch == "iterative":
        return "an auction prices each trade apart, so there is no common price to iterate on"
    return None


def control_conflict(dispatch: str, control: str) -> str | None:
    """Why this control cannot steer this dispatch, or None if it can."""
    if control in ("prices", "flexibility") and dispatch in _RULE_BASED:
        return "homes that follow rules do not answer prices"
    return None


def check_combination(dispatch: str, pricing: str, control: str) -> None:
    if reason := pricing_conflict(dispatch, pricing):
        pricings = ", ".join(name for name in PRICINGS if not pricing_conflict(dispatch, name))
        dispatches = ", ".join(name for name in DISPATCHES if not pricing_conflict(name, pricing))
        raise InputError(
            f"dispatch '{dispatch}' does not go with pricing '{pricing}': {reason}.",
            place="market",
            fix=f"with this dispatch use pricing {pricings}; with this pricing use dispatch {dispatches}",
        )
    if reason := control_conflict(dispatch, control):
        controls = ", ".join(name for name in CONTROLS if not control_conflict(dispatch, name))
        dispatches = ", ".join(name for name in DISPATCHES if not control_conflict(name, control))
        raise InputError(
            f"dispatch '{dispatch}' does not go with control '{control}': {reason}.",
            place="control.method",
            fix=f"with this dispatch use control {controls}; with this control use dispatch {dispatches}",
        )
