"""Runs a sequence of steps on a new model and a new store, up to the first difference."""

import collections
import itertools
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from testbed.drive import Drive
from testbed.identity import ROOT

from .generator import CONTAINERS, PEOPLE, Generator, survey
from .outcome import Unspecified
from .settling import open_windows
from .steps import REMOUNT, RESTARTS, Performer, Prediction, Step, predict
from .windows import Timekeeper, Window
from .world import Kind, World

# For the model an episode falls within the 5 minutes in which a write amends a version.
LONGEST_EPISODE = 240
HANG = 400
ATTEMPTS = 3

Script = Callable[[World], Iterable[Step]]


@dataclass
class Difference:
    expected: tuple[str, ...]
    got: str
    message: str


@dataclass
class Episode:
    # With a difference, its step is the last.
    trace: list[Step] = field(default_factory=list)
    allowed: collections.Counter[str] = field(default_factory=collections.Counter)
    refused: collections.Counter[str] = field(default_factory=collections.Counter)
    unspecified: int = 0
    difference: Difference | None = None
    # It ended in a difference that counts for nothing, since a window may have ended on the drive alone.
    stalled: bool = False


class Stage:
    """Gives each episode a copy of one prepared store, which is quicker than making the holders again."""

    def __init__(self, drive: Drive) -> None:
        self.drive = drive
        self.template = f"{drive.space}/template"
        with drive.deadline(HANG):
            drive.create(PEOPLE)
            for holder in CONTAINERS:
                holder_type, name = holder.split(":")
                drive.run(holder_type, "add", name)
            drive.unmount()
        shutil.move(drive.store, self.template)

    def play(self, script: Script) -> Episode:
        """An episode that the machine was too slow for is played again."""
        for _ in range(ATTEMPTS):
            episode = self.play_once(script)
            if not episode.stalled:
                break
        return episode

    def play_once(self, script: Script) -> Episode:
        shutil.copytree(self.template, self.drive.store)
        if os.environ.get("BACK_END") == "shared":
            self.drive.share()
        try:
            with self.drive.deadline(HANG):
                self.drive.mount()
                return self.compare(script)
        finally:
            self.drive.discard()
            shutil.rmtree(self.drive.store)

    def compare(self, script: Script) -> Episode:
        world, performer, episode = World(), Performer(self.drive), Episode()
        began, timekeeper, is_overrun = time.monotonic(), Timekeeper(), False
        for step in with_remounts(script(world), timekeeper):
            try:
                prediction = predict(world, step)
            except Unspecified:
                episode.unspecified += 1
                # Time cannot be made to stand still any longer.
                if step.verb == REMOUNT:
                    break
                continue
            step_began = time.monotonic()
            got = performer.perform(step)
            now = time.monotonic()
            if step.verb != REMOUNT:
                # A whole save is one step, and must fit into its window too.
                is_overrun |= timekeeper.is_overrun() or now - step_began > Window.NAME.surely_open
            timekeeper.note(open_windows(world), step_began)
            record(episode, step, prediction)
            if got not in prediction.results:
                episode.stalled = is_overrun or now - began > LONGEST_EPISODE
                if not episode.stalled:
                    episode.difference = Difference(prediction.results, got, performer.last_message)
                break
        return episode


def with_remounts(steps: Iterable[Step], timekeeper: Timekeeper) -> Iterator[Step]:
    for step in steps:
        if step.verb not in RESTARTS and timekeeper.is_due():
            yield Step(ROOT, REMOUNT, ())
        yield step


def record(episode: Episode, step: Step, prediction: Prediction) -> None:
    episode.trace.append(step)
    (episode.refused if prediction.refused else episode.allowed)[step.verb] += 1


def random_script(seed: int, length: int) -> Script:
    """Random steps, and then a look at all that they left, after a remount. Odd seeds take a mark, and roll back."""

    def script(world: World) -> Iterator[Step]:
        generator = Generator(world, seed)
        steps, before_mark = generator.steps(), int(length * generator.random.uniform(0.4, 0.9))
        yield from itertools.islice(steps, before_mark)
        if seed % 2:
            yield from generator.mark()
        yield from itertools.islice(steps, length - before_mark)
        yield Step(ROOT, REMOUNT, ())
        for path, place in survey(world):
            if place.route is None:
                yield Step(ROOT, {Kind.FOLDER: "list", Kind.DOCUMENT: "read"}.get(place.node.kind, "readlink"), (path,))
                yield Step(PEOPLE[seed % len(PEOPLE)], "rights", (path,))
        if world.past:
            yield from generator.rollbacks()

    return script
