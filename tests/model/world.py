"""The state of the model: a tree of objects, who is a member of what, and the trash."""

from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from testbed.identity import ROOT, STRANGER

from .outcome import unspecified_if
from .rule import INCLUDES, Acl, Entry, granted, holders_of

SET_ID = 0o6000


class Kind(Enum):
    FOLDER = "folder"
    DOCUMENT = "document"
    SYMLINK = "symlink"
    LINK = "link"


class Version(NamedTuple):
    author: str
    text: str
    restored: bool = False


class Term(Enum):
    """How long a limit holds."""

    LASTING = "for good"
    PASSING = "until the file has been closed for 2 s"
    FIRST_NAME = "for good, if the file still has its first name then"


@dataclass
class Limit:
    """Copies of a narrower document's ACL: as it was, and as it is since its last change."""

    acls: list[Acl]
    follows: "Node | None"
    term: Term = Term.LASTING
    # It takes nothing from those whom it lets read, and hides the file from all others.
    is_gate: bool = False

    def copy(self) -> "Limit":
        return replace(self)

    def without(self, holder: str) -> "Limit":
        acls = [acl.without(holder) for acl in self.acls]
        return self if acls == self.acls else replace(self, acls=acls, follows=None)


class Vacancy(NamedTuple):
    """A name that a user has just taken a file away from."""

    user: str
    file: "Node"
    # The limits of what takes the name without saving the file.
    legacy: list[Limit]
    # It is only shown under its other name, and comes back.
    is_shown_aside: bool = False


class Use(NamedTuple):
    """A user has had a file open."""

    name: str
    reading: bool
    was_as_created: bool


@dataclass(eq=False, repr=False)
class Node:
    kind: Kind
    name: str
    owner: str
    # A deleted object still names the folder that it stood in.
    parent: "Node | None" = None
    acl: Acl = field(default_factory=Acl)
    # None where the manual does not say what the mode has become.
    mode: int | None = None
    metadata: dict[str, str] = field(default_factory=dict)
    children: "dict[str, Node]" = field(default_factory=dict)
    versions: list[Version] = field(default_factory=list)
    originals: dict[str, list[Version]] = field(default_factory=dict)
    # A deleted original lies in the trash, and needs its document to return to.
    trashed_originals: list[Version] = field(default_factory=list)
    checked_out_by: str | None = None
    target: str = ""
    origin: "Node | None" = None
    deleted: bool = False
    limits: list[Limit] = field(default_factory=list)
    is_side_file: bool = False
    # A side file that is bound to no document is private to its owner.
    bound_to: "Node | None" = None
    # The document link through which a file was made.
    made_through: "Node | None" = None

    def lineage(self) -> "list[Node]":
        """This object, its parent, and so on to the top."""
        nodes = [self]
        while parent := nodes[-1].parent:
            nodes.append(parent)
        return nodes

    def path(self) -> str:
        return "/".join(node.name for node in reversed(self.lineage()[:-1]))

    def named_holders(self) -> list[str]:
        """In its own ACL and in its limits."""
        acls = [self.acl, *(acl for limit in self.limits for acl in limit.acls)]
        return [holder for acl in acls for holder in acl.entries]

    def add_version(self, version: Version) -> None:
        self.versions.append(version)
        if self.mode is not None:
            self.mode &= ~SET_ID

    def is_as_created(self) -> bool:
        return self.acl.inherits and all(entry.is_creators for entry in self.acl.entries.values())

    def is_document(self) -> bool:
        return self.kind is Kind.DOCUMENT and not self.is_side_file

    def locked_against(self, user: str) -> bool:
        return (self.bound_to or self).checked_out_by not in (None, user)


class Place(NamedTuple):
    """An object, and the document link through which it was reached."""

    node: Node
    route: Node | None = None

    def has_own_acl(self) -> bool:
        return bool(self.route and self.route.acl.entries)

    def is_origin(self) -> bool:
        return bool(self.route and self.route.origin is self.node)


class Trashed(NamedTuple):
    node: Node
    path: str
    by: str
    # The ACLs that its folders had.
    above: list[Acl]


class Was(NamedTuple):
    """An object at the mark."""

    parent: Node | None
    name: str
    kind: Kind
    version: Version | None


def creators_acl(user: str) -> Acl:
    return Acl({} if user == ROOT else {f"user:{user}": Entry(("Admin",), is_creators=True)})


class World:
    def __init__(self) -> None:
        self.top = Node(Kind.FOLDER, "", ROOT, acl=Acl({"role:everyone": Entry(("Read",), here=True)}))
        self.memberships: frozenset[tuple[str, str]] = frozenset()
        self.trash: list[Trashed] = []
        self.identified: list[Node] = []
        self.past: dict[Node, Was] = {}
        self.is_rolled_back = False
        # The users with a quota of 0.
        self.without_room: set[str] = set()
        # A remount clears all that follows. First, (user, document, name) of deleted originals.
        self.deleted_originals: set[tuple[str, Node, str]] = set()
        self.vacancies: dict[tuple[Node, str], Vacancy] = {}
        # For a user and a folder, the files that they opened there.
        self.opened: dict[tuple[str, Node], dict[Node, Use]] = {}
        # The same, where the rules do not say whether that counts: an old version, say.
        self.perhaps_opened: dict[tuple[str, Node], set[Node]] = {}
        # With their first names.
        self.just_made: dict[Node, str] = {}
        # Side files that are to become documents. A crash only makes them wait anew.
        self.ripening: list[Node] = []

    def rights_under(self, user: str, node: Node, above: list[Acl]) -> set[str]:
        """The rights on a node below these ACLs. Each of its limits stands between the two in turn."""
        if user == ROOT:
            return INCLUDES["Admin"]
        if user == STRANGER:
            return set()
        holders = holders_of(user, self.memberships)
        rights = granted(holders, [node.acl, *above])
        for limit in node.limits:
            for acl in limit.acls:
                allowed = granted(holders, [node.acl, acl, *above])
                if not limit.is_gate:
                    rights &= allowed
                elif "ReadFile" not in allowed:
                    rights &= allowed & granted(holders, [node.acl])
        return rights

    def rights(self, user: str, place: Place) -> set[str]:
        node, route = place
        if node.origin:
            return self.rights_on_link(user, node, node.origin)
        if node.is_side_file:
            return self.rights_on_side_file(user, place)
        lineage = node.lineage()
        if route and route.origin and route.acl.entries:
            lineage[lineage.index(route.origin) :] = [route]
        return self.rights_under(user, lineage[0], [each.acl for each in lineage[1:]])

    def rights_on_side_file(self, user: str, place: Place) -> set[str]:
        node = place.node
        if not node.bound_to or self.is_gone(node.bound_to):
            return INCLUDES["Admin"] if user in (ROOT, node.owner) else set()
        # The manual does not say what is left of a link's own ACL when the document is elsewhere.
        is_away = node.bound_to.parent is not node.parent
        unspecified_if(user != ROOT and is_away and place.has_own_acl())
        return self.rights(user, Place(node.bound_to, None if is_away else place.route))

    def rights_on_link(self, user: str, link: Node, origin: Node) -> set[str]:
        on_origin = self.rights(user, Place(origin))
        if not link.acl.entries:
            return on_origin
        return self.rights_under(user, link, []) | ({"Read"} if "Admin" in on_origin else set())

    def lacks(self, user: str, activity: str, place: Place) -> bool:
        return activity not in self.rights(user, place)

    def links_to(self, origin: Node) -> list[Node]:
        return [node for node in self.nodes() if node.origin is origin]

    def nodes(self) -> list[Node]:
        """All but the trash."""
        nodes = [self.top]
        for node in nodes:
            nodes.extend(node.children.values())
        return nodes

    def all_files(self) -> list[Node]:
        return [node for node in (*self.nodes(), *(item.node for item in self.trash)) if node.kind is Kind.DOCUMENT]

    def is_gone(self, node: Node) -> bool:
        return node.deleted and all(item.node is not node for item in self.trash)

    def shown_aside(self, node: Node) -> str | None:
        """The name that a document has left for the moment."""
        homes = (name for (_, name), each in self.vacancies.items() if each.is_shown_aside and each.file is node)
        return next(homes, None)

    def name_of(self, node: Node) -> str:
        """Its own, even while it is shown under another."""
        return self.shown_aside(node) or node.name

    def note_opening(self, user: str, place: Place, reading: bool) -> None:
        """A bound side file counts as its document. A link that led to the file is noted too."""
        for node in filter(None, (place.node, place.node.bound_to, place.route if place.is_origin() else None)):
            assert node.parent
            files = self.opened.setdefault((user, node.parent), {})
            was_read = node in files and files[node].reading
            files[node] = Use(self.name_of(node), reading or was_read, node.is_as_created() and not node.limits)

    def note_doubtful_opening(self, user: str, document: Node) -> None:
        assert document.parent
        self.perhaps_opened.setdefault((user, document.parent), set()).add(document)

    def add(self, user: str, folder: Node, kind: Kind, name: str) -> Node:
        node = Node(kind, name, user, acl=Acl() if kind is Kind.LINK else creators_acl(user))
        self.attach(node, folder, name)
        return node

    def attach(self, node: Node, folder: Node, name: str) -> None:
        node.parent, node.name, node.deleted = folder, name, False
        folder.children[name] = node

    def detach(self, node: Node) -> None:
        assert node.parent
        del node.parent.children[node.name]
        node.deleted = True

    def move_to_trash(self, user: str, node: Node) -> None:
        self.trash.append(Trashed(node, node.path(), user, [each.acl.copy() for each in node.lineage()[1:]]))
        self.detach(node)

    def move(self, node: Node, folder: Node, name: str) -> None:
        self.detach(node)
        self.attach(node, folder, name)
