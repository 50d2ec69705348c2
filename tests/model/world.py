"""The state of the model: a tree of objects, who is a member of what, and the trash."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from testbed.identity import ROOT, STRANGER

from .rule import INCLUDES, Acl, Entry, granted, holders_of


class Kind(Enum):
    FOLDER = "folder"
    DOCUMENT = "document"
    SYMLINK = "symlink"
    LINK = "link"


class Version(NamedTuple):
    author: str
    text: str
    restored: bool = False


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
    originals: dict[str, str] = field(default_factory=dict)
    # A deleted original lies in the trash, and needs its document to return to.
    has_had_originals: bool = False
    checked_out_by: str | None = None
    target: str = ""
    origin: "Node | None" = None
    deleted: bool = False

    def lineage(self) -> "list[Node]":
        """This object, its parent, and so on to the top."""
        nodes = [self]
        while parent := nodes[-1].parent:
            nodes.append(parent)
        return nodes

    def path(self) -> str:
        return "/".join(node.name for node in reversed(self.lineage()[:-1]))

    def locked_against(self, user: str) -> bool:
        return self.checked_out_by not in (None, user)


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
    protection: list[Acl]


class World:
    def __init__(self) -> None:
        self.top = Node(Kind.FOLDER, "", ROOT, acl=Acl({"role:everyone": Entry(("Read",), here=True)}))
        self.memberships: frozenset[tuple[str, str]] = frozenset()
        self.trash: list[Trashed] = []
        # (user, folder, name) of deletions, after which creating the name again depends on the clock.
        self.vacated: set[tuple[str, Node, str]] = set()
        self.identified: list[Node] = []

    def rights_under(self, user: str, chain: list[Acl]) -> set[str]:
        if user == ROOT:
            return INCLUDES["Admin"]
        if user == STRANGER:
            return set()
        return granted(holders_of(user, self.memberships), chain)

    def rights(self, user: str, place: Place) -> set[str]:
        node, route = place
        if node.origin:
            return self.rights_on_link(user, node, node.origin)
        lineage = node.lineage()
        if route and route.origin and route.acl.entries:
            lineage[lineage.index(route.origin) :] = [route]
        return self.rights_under(user, [each.acl for each in lineage])

    def rights_on_link(self, user: str, link: Node, origin: Node) -> set[str]:
        on_origin = self.rights(user, Place(origin))
        if not link.acl.entries:
            return on_origin
        return self.rights_under(user, [link.acl]) | ({"Read"} if "Admin" in on_origin else set())

    def lacks(self, user: str, activity: str, place: Place) -> bool:
        return activity not in self.rights(user, place)

    def links_to(self, origin: Node) -> list[Node]:
        nodes = [self.top]
        for node in nodes:
            nodes.extend(node.children.values())
        return [node for node in nodes if node.origin is origin]

    def add(self, user: str, folder: Node, kind: Kind, name: str) -> Node:
        node = Node(kind, name, user)
        if kind is not Kind.LINK and user != ROOT:
            node.acl.entries[f"user:{user}"] = Entry(("Admin",))
        self.attach(node, folder, name)
        return node

    def attach(self, node: Node, folder: Node, name: str) -> None:
        node.parent, node.name, node.deleted = folder, name, False
        folder.children[name] = node

    def detach(self, node: Node) -> None:
        assert node.parent
        del node.parent.children[node.name]
        node.deleted = True

    def move_to_trash(self, node: Node) -> None:
        self.trash.append(Trashed(node, node.path(), [each.acl.copy() for each in node.lineage()]))
        self.detach(node)
