"""Which dispatch, pricing, control and services make sense together."""

from cosim.errors import InputError
from markets.catalogue import DISPATCHES, PRICINGS
from markets.community_battery.settings import CommunityBatterySettings
from markets.services.settings import ServiceSettings
from networks.catalogue import CONTROLS

_OPTIMISING = ("central", "coordinated")
_RULE_BASED = ("rules", "two-stage")


class ConflictError(InputError):
    """Choices that are each valid, and make no sense together."""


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
        raise ConflictError(
            f"dispatch '{dispatch}' does not go with pricing '{pricing}': {reason}.",
            place="market",
            fix=f"with this dispatch use pricing {pricings}; with this pricing use dispatch {dispatches}",
        )
    if reason := control_conflict(dispatch, control):
        controls = ", ".join(name for name in CONTROLS if not control_conflict(dispatch, name))
        dispatches = ", ".join(name for name in DISPATCHES if not control_conflict(name, control))
        raise ConflictError(
            f"dispatch '{dispatch}' does not go with control '{control}': {reason}.",
            place="control.method",
            fix=f"with this dispatch use control {controls}; with this control use dispatch {dispatches}",
        )


def check_services(services: ServiceSettings, dispatch: str, step_minutes: int) -> None:
    for name, service in services:
        if service is None:
            continue
        if dispatch in _RULE_BASED:
            raise ConflictError(
                f"dispatch '{dispatch}' does not go with services: homes that follow rules do not bid.",
                place=f"services.{name}",
                fix=f"use dispatch {', '.join(other for other in DISPATCHES if other not in _RULE_BASED)}",
            )
        if service.minutes < step_minutes:
            raise InputError(
                f"this service lasts {service.minutes} minutes, which is less than a step.",
                place=f"services.{name}",
                fix="make it longer, or shorten time.step_minutes",
            )


def check_community_battery(battery: CommunityBatterySettings, pricing: str) -> None:
    if battery.device and not PRICINGS[pricing].pools:
        raise ConflictError(
            f"a community battery does not go with pricing '{pricing}': homes could not share its energy.",
            place="community_battery",
            fix=f"use pricing {', '.join(name for name, rule in PRICINGS.items() if rule.pools)}",
        )
