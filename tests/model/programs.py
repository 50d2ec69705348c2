"""Saves as programs and people make them, call by call and with random names, while another user looks on."""

import os
import random
from collections.abc import Callable, Iterator

from testbed.identity import ROOT

from .names import LISTED_ALONE, NAMED_AFTER, ORDINARY, RANDOM, TEMPORARY, WAYS, draw_name
from .steps import CRASH, REMOUNT, Step

# A call is a verb and its files: F is the document, T the new content, and X the old.
STYLES = (
    # perl -pi, Unison and mkstemp
    ("create T", "rename T F"),
    # Excel and PowerPoint
    ("create T", "rename F X", "rename T F", "unlink X"),
    # sed -i.bak and FreeCAD
    ("create T", "rename F X", "rename T F"),
    # cp --backup and Python's fileinput, or a person who renames on purpose
    ("rename F X", "create F"),
    ("rename F X", "create F", "unlink X"),
    ("rename F X", "unlink X", "create F"),
    # A save that is taken back
    ("rename F X", "rename X F"),
    # zip -u, and install
    ("create T", "unlink F", "rename T F"),
    ("unlink F", "create F"),
    # gzip, an export, and a scratch file
    ("create T", "unlink F"),
    ("create T",),
    ("create T", "rename T X"),
    ("create T", "unlink T"),
)


class Saver:
    def __init__(self, chance: random.Random, text: Callable[[], str], user: str, watcher: str, path: str) -> None:
        self.random, self.text, self.user, self.watcher = chance, text, user, watcher
        self.folder, name = os.path.split(path)
        new = draw_name(chance, name, NAMED_AFTER, LISTED_ALONE, TEMPORARY, RANDOM, RANDOM, ORDINARY)
        old = draw_name(chance, name, NAMED_AFTER, NAMED_AFTER, LISTED_ALONE, TEMPORARY, RANDOM, ORDINARY)
        self.paths = {"F": path, "T": f"{self.folder}/{new}", "X": f"{self.folder}/{old}"}

    def steps(self) -> Iterator[Step]:
        yield Step(ROOT, "id", (self.paths["F"],))
        if self.random.random() < 0.8:
            yield Step(self.user, "read", (self.paths["F"],))
        for call in self.random.choice(STYLES):
            verb, *files = call.split()
            details = (self.text(), self.random.choice(list(WAYS))) if verb == "create" else ()
            yield Step(self.user, verb, (*(self.paths[file] for file in files), *details))
            yield Step(self.watcher, "list", (self.folder,))
            yield Step(self.watcher, "read", (self.paths[files[-1]],))
            if self.random.random() < 0.1:
                break
        if self.random.random() < 0.15:
            yield Step(ROOT, self.random.choice((REMOUNT, REMOUNT, CRASH)), ())
        yield Step(self.watcher, "list", (self.folder,))
        for path in self.paths.values():
            yield Step(ROOT, self.random.choice(("id", "read")), (path,))
            yield Step(self.random.choice((self.user, self.watcher)), "rights", (path,))
