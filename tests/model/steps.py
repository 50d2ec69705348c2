"""A step, as one line of a trace, and what the model and the drive make of it."""

import errno
from typing import NamedTuple

from testbed.drive import Drive
from testbed.identity import UIDS, Acting

from . import settling
from .mounted_past import Mark
from .outcome import DONE, Refused, unspecified_if
from .verbs import VERBS, CommandVerb, FileVerb, MarkVerb
from .world import World

EXITS = {"EACCES": "exit 3", "ENOENT": "exit 4"}
# The store is closed, checked and mounted again; or the daemon is killed instead of closing it.
REMOUNT, CRASH = "remount", "crash"
RESTARTS = {REMOUNT: settling.unmount, CRASH: settling.crash}


class Step(NamedTuple):
    """An argument that begins with a slash is a path on the drive."""

    user: str
    verb: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.user, self.verb, *self.arguments))


class Prediction(NamedTuple):
    results: tuple[str, ...]
    refused: bool


def parse_trace(text: str) -> list[Step]:
    lines = [line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
    for words in lines:
        if len(words) < 2 or words[1] not in (*VERBS, *RESTARTS) or words[0] not in UIDS:
            raise SystemExit(f"error: not a step: {' '.join(words)}\nhint: a line is USER VERB ARGUMENT...")
    return [Step(user, verb, tuple(arguments)) for user, verb, *arguments in lines]


def predict(world: World, step: Step) -> Prediction:
    """Applies the step to the model. Raises Unspecified if the model has no answer."""
    if step.verb in RESTARTS:
        RESTARTS[step.verb](world)
        return Prediction((DONE,), refused=False)
    unspecified_if(world.is_rolled_back and step.verb != "rollback")
    verb = VERBS[step.verb]
    try:
        result = verb.model(world, step.user, *(argument.removeprefix("/") for argument in step.arguments))
    except Refused as refusal:
        if not isinstance(verb, FileVerb):
            return Prediction(tuple(EXITS.get(name, "exit 1") for name in refusal.errnos), refused=True)
        return Prediction(refusal.errnos, refused=True)
    return Prediction((result,) if isinstance(result, str) else result, refused=False)


class Performer:
    """Applies steps to the drive."""

    def __init__(self, drive: Drive) -> None:
        self.drive = drive
        self.ids: dict[str, int] = {}
        self.last_message = ""
        self.mark: Mark | None = None

    def perform(self, step: Step) -> str:
        if step.verb in RESTARTS:
            return self.restart(step.verb)
        verb = VERBS[step.verb]
        top = self.mark.view if self.mark and isinstance(verb, FileVerb) and verb.is_past else self.drive.path
        arguments = [top + each if each.startswith("/") else each for each in step.arguments]
        if isinstance(verb, MarkVerb):
            return self.use_mark(step, arguments)
        if isinstance(verb, CommandVerb):
            return self.command(step.user, verb, arguments)
        self.last_message = ""
        try:
            with Acting(step.user):
                result = verb.drive(*arguments)
        except OSError as error:
            self.last_message = str(error)
            return errno.errorcode[error.errno or 0]
        if result is None:
            return DONE
        return f"id {self.ids.setdefault(result, len(self.ids))}" if step.verb == "id" else result

    def use_mark(self, step: Step, arguments: list[str]) -> str:
        if step.verb == "mark":
            self.mark = Mark(self.drive, *arguments)
            return DONE
        assert self.mark
        result, self.last_message = self.mark.roll_back(step.user, *arguments)
        return result

    def restart(self, how: str) -> str:
        if how == CRASH:
            self.drive.kill()
            self.drive.mount()
            return DONE
        self.drive.unmount()
        reply = self.drive.attempt("check", self.drive.store)
        self.last_message = reply.output + reply.errors
        self.drive.mount()
        return DONE if reply.code == 0 else f"exit {reply.code}"

    def command(self, user: str, verb: CommandVerb, arguments: list[str]) -> str:
        words = [word.format(*arguments) for word in verb.words.split()] + arguments[verb.words.count("{") :]
        reply = self.drive.attempt(*words, user=user)
        self.last_message = reply.errors.strip()
        return verb.result(reply.output) if reply.code == 0 else f"exit {reply.code}"
