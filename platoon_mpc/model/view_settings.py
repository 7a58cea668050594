"""Settings for watching a run. None of them changes its result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ViewSettings:
    """What is shown and recorded while the platoon drives."""
