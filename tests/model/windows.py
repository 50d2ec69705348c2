"""The rules' time windows. In the model no time passes until a remount, which ends them all at once."""

import time
from enum import Enum

# The steps that a debug build on a busy machine still does in a second.
STEPS_PER_SECOND = 25


class Window(Enum):
    """The values are seconds."""

    # Passing limits hide a new file.
    NEW_FILE = 2
    # A name waits for its document, and a side file to become one.
    NAME = 10
    # A document counts as just opened, and a file as just made.
    RECENT = 60

    @property
    def surely_open(self) -> float:
        """What must be over after 10 s is ended a little before."""
        return 0.85 * self.value


class Timekeeper:
    """Says when to remount, so that no window ends on the drive while it is open in the model."""

    def __init__(self) -> None:
        # When each sort of window was first opened since the last remount: the step's number, and its beginning.
        self.opened: dict[Window, tuple[int, float]] = {}
        self.steps = 0

    def note(self, running: set[Window], began: float) -> None:
        """Takes the model's open windows after a step."""
        self.steps += 1
        self.opened = {window: self.opened.get(window, (self.steps, began)) for window in running}

    def is_due(self) -> bool:
        """Counting steps makes a seed give the same trace each time. The clock steps in only on a slow machine."""
        return any(
            self.steps - step >= STEPS_PER_SECOND * window.value or time.monotonic() - began > window.value / 2
            for window, (step, began) in self.opened.items()
        )

    def is_overrun(self) -> bool:
        return any(time.monotonic() - began > window.surely_open for window, (_, began) in self.opened.items())
