"""Which dispatch, pricing, control and services make sense together, from what each of them declares."""

from collections.abc import Iterator

from cosim.errors import InputError
from cosim.protocols import Operator, signals_of
from markets.catalogue import DISPATCHES, PRICINGS
from markets.community_battery.settings import CommunityBatterySettings
from markets.services.settings import ServiceSettings
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from networks.catalogue import CONTROLS

AnyDispatch = Dispatch | type[Dispatch]
AnyPricing = Pricing | type[Pricing]
AnyControl = Operator | type[Operator]


class ConflictError(InputError):
    """Choices that are each valid, and make no sense together."""


def pricing_conflict(dispatch: AnyDispatch, pricing: AnyPricing) -> str | None:
    """Why this pricing cannot follow this dispatch, or None if it can."""
    if pricing.needs_marginal_prices and not dispatch.finds_marginal_prices:
        return "marginal prices come from optimising the whole community"
    if dispatch.needs_pooling and not pricing.pools:
        return "this dispatch schedules homes to share energy, which retail bills do not let them do"
    if dispatch.needs_common_price and not pricing.has_common_price:
        return "an auction prices each trade apart, so there is no common price to iterate on"
    return None


def control_conflict(dispatch: AnyDispatch, control: AnyControl) -> str | None:
    """Why this control cannot steer this dispatch, or None if it can."""
    if signals_of(control) in ("prices", "tenders") and not dispatch.answers_prices:
        return "homes that follow rules do not answer prices"
    return None


def conflicts(
    dispatch: AnyDispatch,
    pricing: AnyPricing,
    control: AnyControl,
    services: ServiceSettings,
    battery: CommunityBatterySettings,
) -> Iterator[ConflictError]:
    """Every reason why these choices, whether named or a user's own, do not go together."""
    if reason := pricing_conflict(dispatch, pricing):
        pricings = ", ".join(name for name, rule in PRICINGS.items() if not pricing_conflict(dispatch, rule))
        dispatches = ", ".join(
            name for name, rule in DISPATCHES.items() if not pricing_conflict(rule, pricing)
        )
        yield ConflictError(
            f"dispatch '{dispatch.name}' does not go with pricing '{pricing.name}': {reason}.",
            place="market",
            fix=f"with this dispatch use pricing {pricings}; with this pricing use dispatch {dispatches}",
        )
    if reason := control_conflict(dispatch, control):
        controls = ", ".join(name for name, rule in CONTROLS.items() if not control_conflict(dispatch, rule))
        dispatches = ", ".join(
            name for name, rule in DISPATCHES.items() if not control_conflict(rule, control)
        )
        yield ConflictError(
            f"dispatch '{dispatch.name}' does not go with control '{getattr(control, 'name', 'custom')}': {reason}.",
            place="control.method",
            fix=f"with this dispatch use control {controls}; with this control use dispatch {dispatches}",
        )
    for name, service in services:
        if service is not None and not dispatch.answers_prices:
            yield ConflictError(
                f"dispatch '{dispatch.name}' does not go with services: homes that follow rules do not bid.",
                place=f"services.{name}",
                fix=f"use dispatch {', '.join(name for name, rule in DISPATCHES.items() if rule.answers_prices)}",
            )
    if battery.device and not pricing.pools:
        yield ConflictError(
            f"a community battery does not go with pricing '{pricing.name}': homes could not share its energy.",
            place="community_battery",
            fix=f"use pricing {', '.join(name for name, rule in PRICINGS.items() if rule.pools)}",
        )


def check_service_lengths(services: ServiceSettings, step_minutes: int) -> None:
    for name, service in services:
        if service is not None and service.minutes < step_minutes:
            raise InputError(
                f"this service lasts {service.minutes} minutes, which is less than a step.",
                place=f"services.{name}",
                fix="make it longer, or shorten time.step_minutes",
            )
