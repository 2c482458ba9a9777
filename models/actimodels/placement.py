"""Where on the body a sensor is worn."""

from typing import Literal

Placement = Literal["wrist", "waist", "ankle", "chest", "pocket", "thigh"]
