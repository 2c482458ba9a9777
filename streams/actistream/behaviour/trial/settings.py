"""Whether nudges are randomised, and how."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from actimodels.trials.policy import Design
from actistream.errors import UserError
from actistream.profile import NudgePreferences

Probability = Annotated[float, Meta(ge=0.01, le=0.99)]

_SHORTEST_KEY = 16


class TrialSettings(Struct, frozen=True):
    """Each field is described in docs/settings.md."""

    nudge_policy: Literal["fixed", "randomised", "budget", "adaptive"] = "fixed"
    trial_key: str | None = None
    trial_default: Literal["in", "out"] = "in"
    trial_probability: Probability = 0.5
    trial_budget: Annotated[float, Meta(gt=0, le=100)] = 3
    trial_min_probability: Probability = 0.1
    trial_max_probability: Probability = 0.9

    def __post_init__(self) -> None:
        if self.is_on and len(self.trial_key or "") < _SHORTEST_KEY:
            raise UserError(
                f"ACTISTREAM_NUDGE_POLICY={self.nudge_policy} needs ACTISTREAM_TRIAL_KEY, a secret of "
                f"{_SHORTEST_KEY} characters or more that is the same in every process"
            )
        lowest, highest = self.trial_min_probability, self.trial_max_probability
        if lowest > highest:
            raise UserError("ACTISTREAM_TRIAL_MIN_PROBABILITY is above ACTISTREAM_TRIAL_MAX_PROBABILITY")
        if self.nudge_policy == "randomised" and not lowest <= self.trial_probability <= highest:
            raise UserError(
                f"ACTISTREAM_TRIAL_PROBABILITY must be from {lowest:g} to {highest:g}, which "
                "ACTISTREAM_TRIAL_MIN_PROBABILITY and ACTISTREAM_TRIAL_MAX_PROBABILITY set"
            )

    def __repr__(self) -> str:
        """Without the key."""
        return f"TrialSettings(nudge_policy={self.nudge_policy!r}, ...)"

    @property
    def is_on(self) -> bool:
        return self.nudge_policy != "fixed"

    def design_for(self, own: NudgePreferences) -> Design | None:
        """None for someone who gets the fixed rule."""
        if self.nudge_policy == "fixed" or (own.trial or self.trial_default) == "out":
            return None
        return Design(
            self.nudge_policy,
            self.trial_probability,
            self.trial_budget,
            self.trial_min_probability,
            self.trial_max_probability,
        )
