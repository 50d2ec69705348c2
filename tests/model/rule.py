"""Activities, holders and the ACL rule."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

HOLDER_TYPES = ("user", "group", "org", "role")
EVERYONE = "role:everyone"
NO_AUTH = "NoAuth"

INCLUDES = {
    "Read": {"Read"},
    "ReadFile": {"ReadFile", "Read"},
    "Write": {"Write", "ReadFile", "Read"},
    "WriteFile": {"WriteFile", "Write", "ReadFile", "Read"},
    "CreateDoc": {"CreateDoc", "Read"},
    "DelChild": {"DelChild", "Read"},
    "Delete": {"Delete", "Read"},
    "DeleteFol": {"DeleteFol", "Read"},
    "Rename": {"Rename", "Read"},
}
INCLUDES["Admin"] = {"Admin", *INCLUDES}


@dataclass(frozen=True)
class Entry:
    activities: tuple[str, ...]
    here: bool = False
    is_creators: bool = field(default=False, compare=False)


@dataclass
class Acl:
    entries: dict[str, Entry] = field(default_factory=dict)
    inherits: bool = True

    def copy(self) -> "Acl":
        return Acl(dict(self.entries), self.inherits)

    def without(self, holder: str) -> "Acl":
        return Acl({other: entry for other, entry in self.entries.items() if other != holder}, self.inherits)


def parse_entries(texts: Iterable[str], here: bool = False) -> dict[str, Entry]:
    pairs = (text.split("=") for text in texts)
    return {holder: Entry(tuple(activities.split(",")), here) for holder, activities in pairs}


@functools.lru_cache
def holders_of(user: str, memberships: frozenset[tuple[str, str]]) -> set[str]:
    """The user, and all that contains them. A membership is (holder, member)."""
    found = {f"user:{user}", EVERYONE}
    while more := {holder for holder, member in memberships if member in found} - found:
        found |= more
    return found


def granted(holders: set[str], chain: list[Acl]) -> set[str]:
    """The rights of a user with these holders on an object whose ACL comes first in `chain`, then its parent's."""
    rights: set[str] = set()
    met: set[str] = set()
    for holder_type in HOLDER_TYPES:
        for distance, acl in enumerate(chain):
            cut_off = False
            for holder, entry in acl.entries.items():
                if holder not in holders or not holder.startswith(holder_type) or holder in met:
                    continue
                if entry.here and distance > 0:
                    continue
                met.add(holder)
                for activity in entry.activities:
                    if activity == NO_AUTH:
                        cut_off = True
                    else:
                        rights |= INCLUDES[activity]
            if cut_off:
                return rights
            if not acl.inherits:
                break
    return rights
