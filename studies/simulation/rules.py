"""The dispatch, pricing and control that a study runs with: those that it names, or a user's own."""

from collections.abc import Iterator
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.notices import Notice
from cosim.protocols import Operator
from markets.market import MarketDesign
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from studies.config.combinations import conflicts
from studies.config.study import Study


@dataclass(frozen=True)
class OwnRules:
    """Rules given in Python. Each takes the place of the one that the study names."""

    dispatch: Dispatch | None = None
    pricing: Pricing | None = None
    control: Operator | None = None

    def __post_init__(self) -> None:
        methods = {
            "dispatch": ("plan",),
            "pricing": ("settle",),
            "control": ("open_day", "respond", "curtail"),
        }
        for role, own in vars(self).items():
            if own is not None and (isinstance(own, type) or not all(hasattr(own, m) for m in methods[role])):
                raise InputError(
                    f"{own!r} is not a {role}.",
                    place=role,
                    fix=f"give an instance of your own {role.capitalize()}, or name a built-in one in the study",
                )

    def design(self, study: Study) -> MarketDesign:
        named = study.market.design()
        return MarketDesign(self.dispatch or named.dispatch, self.pricing or named.pricing)

    def operator(self, study: Study) -> Operator:
        return self.control or study.control.operator()

    def notices(self, study: Study) -> Iterator[Notice]:
        """What study.toml cannot hold, and any conflict. Scripts have run such conflicts, so none is refused."""
        for role, own in vars(self).items():
            if own is not None:
                template = "The {role} was {rule}, given in Python; study.toml does not hold it."
                yield Notice("own-rule", "info", template, role=role, rule=type(own).__name__)
        design, operator = self.design(study), self.operator(study)
        for conflict in conflicts(
            design.dispatch, design.pricing, operator, study.services, study.community_battery
        ):
            yield Notice("conflicting-rules", "caution", "Here {problem}", problem=conflict.problem)
