"""Results, with what they were computed from."""

from dataclasses import dataclass, field
from typing import Any

import neotuning as nt
from neotuning_gui.model.wording import title_of

SMOOTHING = ("kernel", "sigma")


def default_smoothing() -> dict[str, str]:
    parameters = nt.Rates.parameters()
    return {one.name: one.text(one.default) for one in parameters if one.name in SMOOTHING}


@dataclass(frozen=True)
class Order:
    """An analysis to run on one condition, or with `value` None on all pooled."""

    analysis: str
    own: dict[str, str] = field(default_factory=dict)
    """The parameters that the user changed, as text."""
    value: str | None = None

    @property
    def smooths_its_own_way(self) -> bool:
        return any(name in self.own for name in (*SMOOTHING, "bin_width"))

    def inherited(self, smoothing: dict[str, str]) -> dict[str, str]:
        """The part of the session's smoothing that it follows."""
        follows = issubclass(nt.get_analysis(self.analysis), nt.RateAnalysis)
        return {name: text for name, text in smoothing.items() if follows and name not in self.own}

    def build(self, smoothing: dict[str, str]) -> nt.Analysis:
        return nt.get_analysis(self.analysis)(**self.inherited(smoothing), **self.own)


@dataclass(frozen=True, eq=False)
class Entry:
    result: nt.Result
    order: Order
    condition: str | None
    smoothing: dict[str, str]
    definition: dict[str, Any] | None
    """None for a result from a file."""
    fingerprint: str
    automatic: bool = False
    across_conditions: bool = False
    origin: str = ""

    @classmethod
    def from_file(cls, result: nt.Result, origin: str) -> "Entry":
        smoothing = {name: text for name, text in result.parameters.items() if name in SMOOTHING}
        return cls(
            result, Order(result.name), None, smoothing, None, result.provenance["fingerprint"], origin=origin
        )

    @property
    def scope(self) -> str:
        if self.condition is None:
            return self.origin
        if self.order.value is not None:
            return f"{self.condition} {self.order.value}"
        return f"every {self.condition}" if self.across_conditions else f"{self.condition} pooled"

    @property
    def variant(self) -> str:
        return ", ".join(
            f"{name.replace('_', ' ')} {text or 'empty'}" for name, text in self.order.own.items()
        )

    @property
    def title(self) -> str:
        details = ", ".join(filter(None, [self.scope, self.variant]))
        return title_of(self.order.analysis) + (f" ({details})" if details else "")

    def state(self) -> dict[str, Any]:
        """All but the result, for a project file."""
        return {name: value for name, value in vars(self).items() if name != "result"} | {
            "order": vars(self.order)
        }

    @classmethod
    def from_state(cls, result: nt.Result, state: Any, name: str) -> "Entry":
        """A result of a project, which a script may have written without the viewer's state."""
        try:
            return cls(result, **{**state, "order": Order(**state["order"])})
        except (TypeError, KeyError):
            return cls.from_file(result, name)
