"""Picks random steps. It looks at the model so that most steps meet something, and many are allowed."""

import itertools
import os
import random
from collections.abc import Iterator

from testbed.identity import ROOT, STRANGER, USERS

from .names import WAYS, draw_name
from .programs import Saver
from .rule import EVERYONE, INCLUDES, NO_AUTH
from .saves import STYLES
from .steps import CRASH, REMOUNT, Step
from .world import Kind, Node, Place, World

PEOPLE = USERS[:4]
# In an order in which each may contain all that come before it.
CONTAINERS = ("group:eng", "group:ops", "org:plant", "role:staff")
HOLDERS = (*(f"user:{name}" for name in PEOPLE), *CONTAINERS, EVERYONE)
ACTIVITIES = (*INCLUDES, "Write", "CreateDoc", "Admin")
TOP = "work"
MOST_OBJECTS = 32
MOST_IN_A_FOLDER = 10

ANY = tuple(Kind)
DOCUMENTS = (Kind.DOCUMENT,)
FOLDERS = (Kind.FOLDER,)
LEAVES = (Kind.DOCUMENT, Kind.SYMLINK, Kind.LINK)

# For each verb: its weight, and what it is mostly tried on. Commands are few, since each starts a process.
MIX: dict[str, tuple[float, tuple[Kind, ...]]] = {
    "stat": (70, ANY),
    "lstat": (50, ANY),
    "mode": (20, ANY),
    "id": (40, ANY),
    "rights": (70, ANY),
    "access": (40, ANY),
    "list": (70, FOLDERS),
    "readlink": (15, (Kind.SYMLINK, Kind.LINK)),
    "read": (110, DOCUMENTS),
    "overwrite": (25, DOCUMENTS),
    "append": (20, DOCUMENTS),
    "patch": (10, DOCUMENTS),
    "truncate": (10, DOCUMENTS),
    "open-unchanged": (8, DOCUMENTS),
    "chmod": (12, ANY),
    "touch": (10, ANY),
    "setxattr": (15, ANY),
    "removexattr": (8, ANY),
    "xattrs": (20, ANY),
    "create": (35, FOLDERS),
    "mkdir": (18, FOLDERS),
    "symlink": (6, FOLDERS),
    "unlink": (22, LEAVES),
    "rmdir": (15, FOLDERS),
    "rename": (65, ANY),
    "save": (50, DOCUMENTS),
    "recreate": (8, DOCUMENTS),
    # Several steps: a save, call by call.
    "program": (14, DOCUMENTS),
    CRASH: (1, ANY),
    "read-version": (25, DOCUMENTS),
    "list-originals": (6, DOCUMENTS),
    "read-original": (10, DOCUMENTS),
    "write-original": (12, DOCUMENTS),
    "delete-original": (6, DOCUMENTS),
    "acl-xattr": (35, (Kind.FOLDER, Kind.DOCUMENT)),
    "acl-set": (7, ANY),
    "acl-unset": (3, ANY),
    "acl-inherit": (1, ANY),
    "member": (2.5, ANY),
    "link": (5, (Kind.FOLDER, Kind.DOCUMENT)),
    "can": (0.5, ANY),
    "checkout": (1.5, DOCUMENTS),
    "checkin": (1, DOCUMENTS),
    "break": (0.5, DOCUMENTS),
    "versions": (1.5, DOCUMENTS),
    "restore": (1, DOCUMENTS),
    "trash-list": (1.5, ANY),
    "trash-restore": (3, ANY),
    "trash-purge": (1, ANY),
    "desktop-trash": (6, ANY),
    "desktop-list": (4, ANY),
    "usage": (8, FOLDERS),
    "quota": (4, ANY),
    # After the mark.
    "list-then": (40, FOLDERS),
    "read-then": (60, DOCUMENTS),
}
WEIGHTS = list(itertools.accumulate(weight for weight, _ in MIX.values()))
NAMES = list(MIX)
# By how their names begin.
RESHAPING_VERBS = (
    *("create", "mkdir", "symlink", "unlink", "rmdir", "rename", "link", "acl-set"),
    *("trash-", "desktop-trash", CRASH),
)
TEXT_VERBS = ("overwrite", "append", "patch", "recreate")


class Generator:
    def __init__(self, world: World, seed: int) -> None:
        self.world = world
        self.random = random.Random(seed)
        self.serial = 0
        self.targets: list[tuple[str, Place]] = []

    def steps(self) -> Iterator[Step]:
        yield Step(ROOT, "mkdir", (f"/{TOP}",))
        common = self.random.choice(("Read", "ReadFile", "ReadFile", "Write", "DelChild", "ReadFile,Rename"))
        makers = (f"{holder}=CreateDoc" for holder in (*HOLDERS[:2], self.random.choice(CONTAINERS)))
        yield Step(ROOT, "acl-set", (f"/{TOP}", f"{EVERYONE}={common}", *makers))
        for holder in CONTAINERS:
            yield Step(ROOT, "member", ("add", holder, self.possible_member(holder)))
        while True:
            verb = self.random.choices(NAMES, cum_weights=WEIGHTS)[0]
            if not self.targets:
                self.targets = survey(self.world)
            if verb == "program":
                yield from self.program()
                self.targets = []
            elif step := self.step(verb):
                yield step
                if verb.startswith(RESHAPING_VERBS):
                    self.targets = []

    def program(self) -> Iterator[Step]:
        documents = [each for each in self.targets if each[1].node.is_document() and not each[1].route]
        if not documents:
            return
        path, place = self.random.choice(documents)
        user = self.actor(place, "Write", 0.85)
        watcher = self.random.choice([other for other in PEOPLE if other != user])
        if self.chance(0.3):
            yield Step(ROOT, "acl-xattr", (path, f"user:{watcher}={self.random.choice((NO_AUTH, NO_AUTH, 'Read'))}"))
        if user in PEOPLE and self.chance(0.3):
            rights = self.random.choice(("Write", "Write,Rename", "Write,Delete", "ReadFile,Rename,Delete"))
            yield Step(ROOT, "acl-xattr", (path, f"user:{user}={rights}", f"user:{watcher}={NO_AUTH}"))
        yield from Saver(self.random, self.text, user, watcher, path).steps()
        # Or the leftovers would soon be most of the tree.
        while place.node.parent and len(place.node.parent.children) > MOST_IN_A_FOLDER:
            files = [name for name, node in place.node.parent.children.items() if node.kind is Kind.DOCUMENT]
            before = len(place.node.parent.children)
            yield Step(ROOT, "unlink", (f"{os.path.dirname(path)}/{self.random.choice(files or ['none'])}",))
            if len(place.node.parent.children) == before:
                break

    def settle(self) -> Iterator[Step]:
        """Leaves no side file, and no window open."""
        yield Step(ROOT, REMOUNT, ())
        for node in [node for node in self.world.nodes() if node.is_side_file]:
            yield Step(ROOT, "unlink", (f"/{node.path()}",))
        self.targets = []

    def mark(self) -> Iterator[Step]:
        yield from self.settle()
        yield Step(ROOT, "mark", (f"/{TOP}",))

    def rollbacks(self) -> Iterator[Step]:
        """A user's attempt, one by a user who has been given Admin, and root's of everything."""
        yield from self.settle()
        for user in sorted(self.world.without_room):
            yield Step(ROOT, "quota-unset", (f"user:{user}",))
        user, other, culprit = self.random.choices(PEOPLE, k=3)
        yield Step(ROOT, "acl-set", (f"/{TOP}", f"user:{user}=Admin"))
        folders = [node for node in self.world.nodes()[1:] if node.kind is Kind.FOLDER]
        if closed := [node for node in folders if self.world.lacks(other, "Admin", Place(node))]:
            yield Step(other, "rollback", (f"/{self.random.choice(closed).path()}",))
        yield Step(user, "rollback", (f"/{TOP}", *(("--by", culprit) if self.chance(0.5) else ())))
        yield Step(ROOT, "rollback", (f"/{TOP}",))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def target(self, kinds: tuple[Kind, ...]) -> tuple[str, Place]:
        """Now and then of the wrong kind."""
        fitting = [target for target in self.targets if target[1].node.kind in kinds]
        return self.random.choice(fitting if fitting and self.chance(0.95) else self.targets)

    def actor(self, place: Place, wanted: str, keenness: float) -> str:
        """With probability `keenness` a user who has the wanted right, if there is one."""
        if self.chance(0.06):
            return ROOT if self.chance(0.8) else STRANGER
        users = self.random.sample(PEOPLE, len(PEOPLE))
        if self.chance(keenness) and not place.node.bound_to:
            return next((user for user in users if not self.world.lacks(user, wanted, place)), users[0])
        return users[0]

    def fresh(self, prefix: str) -> str:
        self.serial += 1
        return f"{prefix}{self.serial}"

    def text(self) -> str:
        return self.fresh("t") + "." * self.random.randrange(12)

    def name_in(self, path: str, folder: Node, prefix: str, clash: float = 0.12) -> str:
        """Mostly a new name; else one that is taken, or was."""
        former = sorted(name for node, name in self.world.vacancies if node is folder)
        if former and self.chance(0.15):
            return f"{path}/{self.random.choice(former)}"
        if folder.children and prefix == "doc" and self.chance(0.3):
            return f"{path}/{draw_name(self.random, self.random.choice(list(folder.children)))}"
        if folder.children and self.chance(clash):
            return f"{path}/{self.random.choice(list(folder.children))}"
        return f"{path}/{self.fresh(prefix)}.txt"

    def entries(self) -> list[str]:
        holders = self.random.sample(HOLDERS, self.random.randint(1, 3))
        return [f"{holder}={NO_AUTH if self.chance(0.22) else self.activities()}" for holder in holders]

    def whole_acl(self, user: str, node: Node) -> list[str]:
        """Mostly one that leaves the user their Admin."""
        entries = {entry.split("=")[0]: entry for entry in self.entries()}
        if node.kind is Kind.FOLDER:
            entries = {holder: entry + ",here" * self.chance(0.2) for holder, entry in entries.items()}
        if user in PEOPLE and self.chance(0.85):
            entries[f"user:{user}"] = f"user:{user}=Admin"
        return [*entries.values(), *["inherit-off"] * self.chance(0.15)]

    def activities(self) -> str:
        return ",".join(sorted(set(self.random.choices(ACTIVITIES, k=self.random.randint(1, 3)))))

    def possible_member(self, holder: str) -> str:
        return self.random.choice(HOLDERS[: HOLDERS.index(holder)])

    def step(self, verb: str) -> Step | None:
        if verb == CRASH:
            return Step(ROOT, verb, ())
        if verb == "quota":
            return self.quota()
        if verb.endswith("-then"):
            return self.look_back(verb)
        path, place = self.target(MIX[verb][1])
        # An episode in which the top folder is gone or closed to all would try nothing.
        if place.node.parent is self.world.top and verb.startswith(("rename", "rmdir", "acl-", "desktop-trash")):
            return None
        if verb in ("create", "mkdir", "symlink"):
            return self.creation(verb, path, place)
        if verb == "rename":
            return self.rename(path, place)
        if verb == "desktop-list":
            return Step(self.random.choice(PEOPLE), verb, ("/",))
        if verb.startswith("trash-"):
            return self.trash(verb)
        if verb.startswith("acl-") or verb in ("member", "link", "can"):
            return self.change_of_rights(verb, path, place)
        if verb in ("checkin", "break"):
            return self.end_of_checkout(verb)
        if verb in ("read-original", "delete-original"):
            path, place = self.random.choice([each for each in self.targets if each[1].node.originals] or self.targets)
        user = self.actor(place, self.random.choice(("Read", "Write")), 0.6)
        if verb == "desktop-trash":
            return Step(user, verb, ("/", path, self.fresh("item")))
        return Step(user, verb, (path, *self.details(verb, user, place.node)))

    def quota(self) -> Step | None:
        """For one user at a time, and not for long."""
        if self.world.without_room:
            return Step(ROOT, "quota-unset", (f"user:{min(self.world.without_room)}",))
        return Step(ROOT, "quota-zero", (f"user:{self.random.choice(PEOPLE)}",)) if self.chance(0.4) else None

    def look_back(self, verb: str) -> Step | None:
        past = self.world.past
        nodes = [node for node, was in past.items() if was.parent and (was.kind in MIX[verb][1] or self.chance(0.05))]
        if not nodes:
            return None
        node, path = self.random.choice(nodes), ""
        user = self.actor(Place(node), "ReadFile", 0.5)
        while parent := past[node].parent:
            node, path = parent, f"/{past[node].name}{path}"
        return Step(user, verb, (path,))

    def details(self, verb: str, user: str, node: Node) -> list[str]:
        choice = self.random.choice
        match verb:
            case "access":
                return [choice("rw")]
            case "truncate":
                return [str(self.random.randint(1, 24))]
            case "chmod":
                return [choice(("0", "400", "600", "644", "755", "777", "4755", "6755"))]
            case "setxattr":
                return [choice(("user.a", "user.b")), self.text()]
            case "removexattr":
                return [choice(("user.a", *node.metadata, *node.metadata))]
            case "save":
                return [choice(STYLES), choice([other for other in PEOPLE if other != user]), self.text()]
            case "read-version" | "restore":
                return [str(self.random.randint(1, len(node.versions) + self.chance(0.1) or 1))]
            case "read-original" | "delete-original":
                return [choice(("a.pdf", *node.originals, *node.originals))]
            case "write-original":
                return [choice(("a.pdf", "b.pdf")), self.text()]
        return [self.text()] if verb in TEXT_VERBS else []

    def creation(self, verb: str, path: str, folder: Place) -> Step | None:
        if sum(place.node.path() == each[1:] for each, place in self.targets) > MOST_OBJECTS:
            return None
        user = self.actor(folder, "CreateDoc", 0.6)
        new = self.name_in(path, folder.node, {"create": "doc", "mkdir": "dir", "symlink": "sym"}[verb])
        if verb == "symlink":
            target = os.path.basename(new) if self.chance(0.05) else os.path.relpath(self.target(ANY)[0], path)
            return Step(user, verb, (new, os.path.basename(new) if target == "." else target))
        return Step(user, verb, (new, self.text(), self.random.choice(list(WAYS))) if verb == "create" else (new,))

    def rename(self, path: str, place: Place) -> Step:
        user = self.actor(place, self.random.choice(("Admin", "Rename", "Read")), 0.8)
        above, folder = self.target(FOLDERS)
        if self.chance(0.4) and place.node.parent:
            above, folder = os.path.dirname(path), Place(place.node.parent)
        prefix = "doc" if place.node.kind is Kind.DOCUMENT else place.node.name[:3]
        return Step(user, "rename", (path, self.name_in(above, folder.node, prefix, clash=0.25)))

    def change_of_rights(self, verb: str, path: str, place: Place) -> Step | None:
        user = self.actor(place, "Admin", 0.85)
        force = ["--force"] if self.chance(0.7) else []
        match verb:
            case "acl-xattr":
                return Step(user, verb, (path, *self.whole_acl(user, place.node)))
            case "acl-set":
                here = ["--here"] if place.node.kind is Kind.FOLDER and self.chance(0.25) else []
                return Step(user, verb, (path, *self.entries(), *here, *force))
            case "acl-unset":
                holders = (place.route if place.route and place.is_origin() else place.node).named_holders()
                return Step(user, verb, (path, self.random.choice(holders), *force)) if holders else None
            case "acl-inherit":
                state = "off" if place.node.acl.inherits and not place.node.limits else "on"
                return Step(user, verb, (path, state, *force))
            case "member":
                holder = self.random.choice(CONTAINERS)
                member = self.possible_member(holder)
                action = "remove" if (holder, member) in self.world.memberships else "add"
                return Step(ROOT if self.chance(0.95) else user, verb, (action, holder, member))
            case "link":
                above, folder = self.target(FOLDERS)
                entries = self.entries() if self.chance(0.6) else []
                return Step(user, verb, (path, self.name_in(above, folder.node, "lnk"), *entries))
        return Step(ROOT, "can", (path, self.random.choice(PEOPLE), self.random.choice(ACTIVITIES)))

    def end_of_checkout(self, verb: str) -> Step | None:
        held = [target for target in self.targets if target[1].node.checked_out_by]
        if not held:
            return None
        path, place = self.random.choice(held)
        holder = place.node.checked_out_by if verb == "checkin" and self.chance(0.7) else None
        return Step(holder or self.actor(place, "Admin", 0.6), verb, (path,))

    def trash(self, verb: str) -> Step | None:
        if not self.world.trash:
            return None
        item = self.random.choice(self.world.trash[-8:])
        user = self.actor(Place(item.node), "Admin", 0.5)
        return Step(user, verb, () if verb == "trash-list" else (f"/{item.path}",))


def survey(world: World) -> list[tuple[str, Place]]:
    """Paths to all objects, directly and through up to two links, hidden or not."""
    found: list[tuple[str, Place]] = []

    def visit(path: str, place: Place, links: int) -> None:
        found.append((path, place))
        origin = place.node.origin
        if origin and not origin.deleted and links < 2:
            visit(path, Place(origin, place.node), links + 1)
        for name, node in place.node.children.items():
            visit(f"{path}/{name}", Place(node, place.route), links)

    for name, node in world.top.children.items():
        visit(f"/{name}", Place(node), 0)
    return found
