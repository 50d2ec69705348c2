"""A random program that works on a narrower document. It marks all that it writes, and carries on after a refusal."""

import errno
import os
import random
import time
from collections.abc import Callable
from typing import NamedTuple

from testbed.identity import Acting

from ..names import draw_name
from .promise import File, Promise
from .scene import ACTOR, BYSTANDER, SUBFOLDER, set_scene

FLAGS = ("O_WRONLY", "O_RDWR", "O_CREAT", "O_EXCL", "O_TRUNC")
# EBUSY is for a backup that is changed while its document's old handle is open.
REFUSALS = (errno.EACCES, errno.EPERM, errno.ENOENT, errno.EEXIST, errno.EBUSY)


class Handle(NamedTuple):
    descriptor: int
    # None if nothing is written to it.
    file: File | None


class Program:
    def __init__(self, drive: str, seed: int) -> None:
        self.seed, self.random = seed, random.Random(seed)
        self.marks = 0
        secret = self.mark()
        self.scene = set_scene(f"{drive}/{seed}", self.random, secret)
        self.promise = Promise(self.scene, secret)
        self.handles: list[Handle] = []
        self.log: list[str] = []
        self.calls = self.refused = 0

    def mark(self) -> bytes:
        self.marks += 1
        return f"<{self.seed}:{self.marks}>".encode()

    def step(self) -> None:
        """One call. Each is likelier where a saving program would make it."""
        home, files, choice = self.scene.document, self.promise.files, self.random.choice
        others = [name for name in files if name not in (home, self.scene.old_backup)]
        writing = [handle for handle in self.handles if handle.file]
        is_unwritten = any(handle.file and not handle.file.marks for handle in writing)
        calls: list[tuple[float, Callable[[], None]]] = [
            (0.5 if self.calls else 25, lambda: self.open(home, choice((os.O_RDONLY,) * 3 + (os.O_RDWR,)))),
            (0.3 if self.calls > 1 else 3, lambda: self.open(BYSTANDER, choice((os.O_RDONLY, os.O_WRONLY)))),
            (0.4, lambda: self.open(choice(list(files) or [home]), os.O_WRONLY | os.O_TRUNC)),
            (0.7 * bool(others), lambda: self.open(choice(others), os.O_RDONLY)),
            (1.5 if others else 5, lambda: self.create(self.new_name())),
            (3 * (home not in files), lambda: self.create(home)),
            (25 if is_unwritten else bool(writing), lambda: self.write(writing[-1])),
            (3 * bool(self.handles), lambda: self.close(choice(self.handles))),
            (2 * (home in files), lambda: self.rename(home, self.target(others))),
            (0.7 * (home in files), lambda: self.unlink(home)),
            ((1.5 if home in files else 4) * bool(others), lambda: self.rename(choice(others), home)),
            (bool(others), lambda: self.rename(choice(others), self.target(others))),
            (bool(others), lambda: self.unlink(choice(others))),
            (0.7 * bool(files), lambda: self.chmod(choice(list(files)))),
        ]
        call = self.random.choices([call for _, call in calls], [weight for weight, _ in calls])[0]
        self.calls += 1
        try:
            with Acting(ACTOR):
                call()
        except OSError as error:
            self.log[-1] += f": {errno.errorcode[error.errno or 0]}"
            self.refused += 1
            if error.errno not in REFUSALS:
                raise

    def new_name(self) -> str:
        names = [name for name in self.promise.files if "/" not in name and len(name) < 100]
        like = self.random.choice(names) if names and self.random.random() < 0.3 else self.scene.document
        while (name := draw_name(self.random, like)) in self.promise.files or name == self.scene.document:
            pass
        return name

    def target(self, others: list[str]) -> str:
        roll = self.random.random()
        if roll < 0.15 and others:
            return self.random.choice(others)
        if roll > 0.5 and self.scene.old_backup:
            return self.scene.old_backup
        return f"{SUBFOLDER}/{self.scene.document}" if roll > 0.93 else self.new_name()

    def path(self, name: str) -> str:
        return f"{self.scene.folder}/{name}"

    def begin(self, call: str) -> float:
        self.log.append(call)
        return time.monotonic()

    def open(self, name: str, flags: int) -> None:
        began = self.begin(f"open {name!r} {spell(flags)}")
        descriptor = os.open(self.path(name), flags)
        file = self.promise.opened(name, flags, began) if name in self.promise.files else None
        self.keep(Handle(descriptor, file if flags else None))
        if not flags & os.O_WRONLY:
            os.read(descriptor, 4096)

    def create(self, name: str) -> None:
        flags = os.O_CREAT | self.random.choice((os.O_WRONLY, os.O_RDWR)) | self.random.choice((os.O_EXCL, os.O_TRUNC))
        mode = self.random.choice((0o600, 0o644))
        began = self.begin(f"open {name!r} {spell(flags)} {mode:o}")
        descriptor = os.open(self.path(name), flags, mode)
        self.keep(Handle(descriptor, self.promise.created(name, flags, mode, began)))

    def keep(self, handle: Handle) -> None:
        self.log[-1] += f" = {handle.descriptor}"
        self.handles.append(handle)

    def write(self, handle: Handle) -> None:
        assert handle.file
        mark = self.mark()
        self.begin(f"write {handle.descriptor} {mark.decode()}")
        self.promise.written(handle.file, mark)
        os.write(handle.descriptor, mark)

    def close(self, handle: Handle) -> None:
        began = self.begin(f"close {handle.descriptor}")
        self.handles.remove(handle)
        if handle.file:
            handle.file.closed = min(handle.file.closed, began)
        os.close(handle.descriptor)

    def rename(self, old: str, new: str) -> None:
        began = self.begin(f"rename {old!r} {new!r}")
        try:
            os.rename(self.path(old), self.path(new))
        except PermissionError:
            self.promise.refused(old, new)
            raise
        if old != new:
            self.promise.renamed(old, new, began)

    def unlink(self, name: str) -> None:
        began = self.begin(f"unlink {name!r}")
        try:
            os.unlink(self.path(name))
        except PermissionError:
            self.promise.refused(name)
            raise
        self.promise.deleted(name, began)

    def chmod(self, name: str) -> None:
        mode = self.random.choice((0o600, 0o644, 0o666))
        self.begin(f"chmod {name!r} {mode:o}")
        os.chmod(self.path(name), mode)

    def exit(self) -> None:
        with Acting(ACTOR):
            while self.handles:
                self.close(self.handles[-1])


def spell(flags: int) -> str:
    return "|".join(name for name in FLAGS if flags & getattr(os, name)) or "O_RDONLY"
