"""Walks a path as one user sees the tree."""

from .names import Making, listed_matches
from .outcome import Refused, refuse_if, unspecified_if
from .world import Kind, Node, Place, World

MOST_LINKS = 40


def child(world: World, user: str, folder: Place, name: str) -> Place | None:
    """What the user finds under this name. A hidden object is absent."""
    refuse_if(ENOTDIR=folder.node.kind is not Kind.FOLDER)
    node = folder.node.children.get(name)
    # On other routes a document that is shown aside still has its name.
    unspecified_if(folder.route and (is_kept_free(world, folder.node, name) or node and world.shown_aside(node)))
    if node is None or world.lacks(user, "Read", Place(node, folder.route)):
        return None
    return Place(node, folder.route)


def is_reachable(world: World, user: str, node: Node) -> bool:
    """Whether the user sees it, and every folder on the way to it."""
    return not any(world.lacks(user, "Read", Place(each)) for each in node.lineage())


def is_kept_free(world: World, folder: Node, name: str) -> bool:
    """Whether the name belongs to a document that is shown aside."""
    vacancy = world.vacancies.get((folder, name))
    return vacancy is not None and vacancy.is_shown_aside


def through(world: World, user: str, link: Node) -> Place:
    assert link.origin
    refuse_if(ENOENT=link.origin.deleted)
    unspecified_if(world.shown_aside(link.origin))
    place = Place(link.origin, link)
    # An Admin of the origin whom the own ACL leaves out sees the link. Nothing says how much of its route they see.
    unspecified_if(world.lacks(user, "Read", place))
    return place


def find(world: World, user: str, path: str, follow: bool = True) -> Place:
    """For steps that are not tried on a side file, nor on a document that is shown under a side file's name."""
    place = find_any(world, user, path, follow)
    unspecified_if(place.node.is_side_file or world.shown_aside(place.node))
    return place


def find_any(world: World, user: str, path: str, follow: bool = True) -> Place:
    place = Place(world.top)
    names = path.split("/") if path else []
    followed = 0
    while names:
        name = names.pop(0)
        if name == "..":
            refuse_if(ENOTDIR=place.node.kind is not Kind.FOLDER)
            unspecified_if(place.is_origin() or place.node is world.top)
            assert place.node.parent
            place = Place(place.node.parent, place.route)
            continue
        found = child(world, user, place, name)
        if found is None:
            raise Refused("ENOENT")
        if found.node.kind in (Kind.FOLDER, Kind.DOCUMENT) or not (names or follow):
            place = found
            continue
        followed += 1
        refuse_if(ELOOP=followed > MOST_LINKS)
        if found.node.kind is Kind.LINK:
            place = through(world, user, found.node)
        else:
            names = found.node.target.split("/") + names
    return place


def find_folder_of(world: World, user: str, path: str) -> tuple[Place, str]:
    """The folder that holds the path's last name, and that name."""
    above, _, name = path.rpartition("/")
    folder = find_any(world, user, above)
    refuse_if(ENOTDIR=folder.node.kind is not Kind.FOLDER)
    return folder, name


def find_document(world: World, user: str, path: str) -> Place:
    """For steps that are only tried on documents."""
    place = find(world, user, path)
    unspecified_if(place.node.kind is not Kind.DOCUMENT)
    return place


def find_vacancy(world: World, user: str, path: str) -> tuple[Node, str]:
    """Checks that the user may create this path, as anything but a file."""
    folder, name = find_folder_of(world, user, path)
    refuse_if(EEXIST=child(world, user, folder, name))
    unspecified_if(is_kept_free(world, folder.node, name) or listed_matches(name, Making.EXCLUSIVE))
    refuse_if(EACCES=name in folder.node.children or world.lacks(user, "CreateDoc", folder))
    return folder.node, name
