"""The mark on the real drive, and what must hold of every rollback to it."""

import json
import os
import re
import stat
import time
from collections.abc import Iterator
from typing import NamedTuple

from testbed.drive import Drive, Reply
from testbed.identity import ROOT, USERS, Acting

from . import mounted_files
from .outcome import DONE
from .world import SET_ID

PEOPLE = USERS[:4]
SECOND = 10**9


class Facts(NamedTuple):
    """What a rollback brings back."""

    folder: int
    name: str
    content: str = ""
    metadata: str = ""
    mode: int = 0


class Entry(NamedTuple):
    path: str
    facts: Facts
    acl: str = ""
    versions: tuple[str, ...] = ()


# By id.
Tree = dict[int, Entry]


def utc(seconds: int, fraction: str = "") -> str:
    return time.strftime(f"%Y-%m-%dT%H:%M:%S{fraction}Z", time.gmtime(seconds))


def id_of(path: str) -> int:
    """A symlink has no xattrs. A document's inode number is its version's."""
    return os.lstat(path).st_ino if os.path.islink(path) else int(mounted_files.identify(path))


def walk(path: str, folder: int = 0) -> Iterator[tuple[str, int, os.stat_result]]:
    status = os.lstat(path)
    yield path, folder, status
    if stat.S_ISDIR(status.st_mode):
        for name in os.listdir(path):
            yield from walk(f"{path}/{name}", id_of(path))


def entry_of(path: str, folder: int, status: os.stat_result) -> Entry:
    name = os.path.basename(path)
    if stat.S_ISLNK(status.st_mode):
        target = mounted_files.readlink(path)
        return Entry(path, Facts(folder, name, "" if target.startswith("route to") else target))
    content, versions = "", []
    if stat.S_ISREG(status.st_mode):
        content = mounted_files.read(path)
        numbers = range(1, len(os.listdir(f"{path}@dms/versions")) + 1)
        versions = [mounted_files.read_version(path, str(number)) for number in numbers]
    facts = Facts(folder, name, content, mounted_files.xattrs(path), status.st_mode & ~SET_ID)
    return Entry(path, facts, os.getxattr(path, "user.dms.acl").decode(), tuple(versions))


def tree_of(top: str) -> Tree:
    return {id_of(path): entry_of(path, folder, status) for path, folder, status in walk(top)}


def rights_of(user: str, top: str) -> dict[int, set[str]]:
    """On all that they see, also through `/.dms/shared`."""
    shared = f"{os.path.dirname(top)}/.dms/shared"
    with Acting(user):
        tops = [top, *(os.path.realpath(f"{shared}/{name}") for name in os.listdir(shared))]
        return {
            id_of(path): set() if stat.S_ISLNK(status.st_mode) else set(mounted_files.rights(path).split(","))
            for each in filter(os.path.exists, tops)
            for path, _, status in walk(each)
        }


class Mark:
    def __init__(self, drive: Drive, top: str) -> None:
        self.drive, self.top, self.tree = drive, top, tree_of(top)
        seconds, nanoseconds = divmod(time.time_ns(), SECOND)
        self.moment, self.view = utc(seconds, f".{nanoseconds:09}"), f"{drive.path}/.dms/at/{utc(seconds + 1)}"
        time.sleep(max(0, seconds + 1.02 - time.time()))

    def trash_of(self, user: str) -> dict[int, str]:
        items = json.loads(self.drive.attempt("trash", "list", "--json", user=user).output)
        return {item["id"]: item["path"] for item in items}

    def roll_back(self, user: str, path: str, *by: str) -> tuple[str, str]:
        """The first promise that it breaks, if any, and what the command printed."""

        def run(*flags: str) -> Reply:
            return self.drive.attempt("rollback", path, "--to", self.moment, "--json", *by, *flags, user=user)

        before, trash = tree_of(self.top), self.trash_of(ROOT)
        rights = {each: rights_of(each, self.top) for each in {user, *PEOPLE}}
        seen = {*rights[user], *self.trash_of(user)}
        dry = run("--dry-run")
        if tree_of(self.top) != before:
            return "the dry run changed the tree", dry.output
        real = run()
        if not real.output:
            return f"exit {real.code}" if dry.code == real.code else "the dry run ended otherwise", real.errors
        after = tree_of(self.top)
        faults = [*self.losses(before, after, seen), *self.gains(before, rights)]
        if user != ROOT:
            faults += self.betrayals(real.output + real.errors, before, trash, seen)
        report, planned = json.loads(real.output), json.loads(dry.output or "{}")
        faults += [f"the dry run has another `{key}`: {planned.get(key)}" for key in differing(report, planned)]
        if real.code != bool(report["left"]):
            faults.append(f"exit {real.code}")
        if user == ROOT and not by and path == self.top:
            # What came back only in part is named by the path that it came from.
            moved = {each["from"]: each["path"] for each in report["undone"]}
            faults += self.remains(before, after, [moved.get(each["path"], each["path"]) for each in report["left"]])
        return "; ".join(faults).replace(self.drive.path, "") or DONE, real.output

    def losses(self, before: Tree, after: Tree, seen: set[int]) -> Iterator[str]:
        trash = self.trash_of(ROOT)
        for number, old in before.items():
            new = after.get(number)
            if number not in seen and (not new or new.facts != old.facts):
                yield f"{old.path} is hidden, and was changed"
            if not new:
                if number not in trash:
                    yield f"{old.path} is gone"
            elif new.acl != old.acl:
                yield f"{old.path} has another ACL"
            elif new.versions[: len(old.versions)] != old.versions:
                yield f"{old.path} has lost a version"

    def gains(self, before: Tree, rights: dict[str, dict[int, set[str]]]) -> Iterator[str]:
        for user in PEOPLE:
            for number, held in rights_of(user, self.top).items():
                if number in before and (gained := held - rights[user].get(number, set())):
                    yield f"{user} has gained {sorted(gained)} on {before[number].path}"

    def betrayals(self, printed: str, before: Tree, trash: dict[int, str], seen: set[int]) -> Iterator[str]:
        """Whoever sees an object may learn the name that it had. Who would see one that is gone cannot be asked."""
        names = [(number, entry.facts.name) for tree in (self.tree, before) for number, entry in tree.items()]
        names += [(number, os.path.basename(path)) for number, path in trash.items()]
        unseen = {*before, *trash} - seen
        hidden = {name for _, name in names} - {name for number, name in names if number not in unseen}
        for name in sorted(hidden & set(re.split(r"""[/\s"'`,:]""", printed))):
            yield f"the report names the hidden {name}"

    def remains(self, before: Tree, after: Tree, left: list[str]) -> Iterator[str]:
        """What is not as at the mark, though the report does not name it."""
        named = [os.path.basename(path) for path in left]
        unexplained = []
        for number in sorted({*self.tree, *after}):
            then, now = self.tree.get(number), after.get(number)
            entries = [entry for entry in (then, before.get(number), now) if entry]
            if then and now and then.facts == now.facts or any(entry.facts.name in named for entry in entries):
                continue
            if now:
                yield f"{now.path} is {now.facts}, and was {then and then.facts}"
            else:
                unexplained.append(entries[0].path)
        # What is absent may be named by a name that it had in between.
        known = {entry.facts.name for tree in (self.tree, before) for entry in tree.values()}
        if len(unexplained) > sum(name not in known for name in named):
            yield f"{unexplained} did not come back"


def differing(report: dict[str, object], planned: dict[str, object]) -> list[str]:
    return [key for key in ("undone", "left", "changed_acls") if report[key] != planned.get(key)]
