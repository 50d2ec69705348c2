"""The mark, the drive of that moment under today's rights, and who may roll back to it."""

from testbed.identity import ROOT, STRANGER

from .outcome import DONE, refuse_if, unspecified_if
from .paths import find, is_reachable
from .trash import holds
from .world import Kind, Node, Place, Was, World


def is_settled(world: World) -> bool:
    """Side files are left as they are by a rollback, and the manual does not say whether the view has them."""
    return not any(node.is_side_file or world.shown_aside(node) for node in world.nodes())


def mark(world: World, user: str, _top: str) -> str:
    unspecified_if(user != ROOT or world.past or not is_settled(world))
    for node in world.nodes():
        world.past[node] = Was(node.parent, node.name, node.kind, node.versions[-1] if node.versions else None)
        # The runner reads it, to compare it with the result of a rollback.
        if node.kind is Kind.DOCUMENT:
            world.note_doubtful_opening(user, node)
    return DONE


def has_today(world: World, user: str, activity: str, node: Node) -> bool:
    for item in world.trash:
        if item.node is node:
            return holds(world, user, activity, item)
    is_held = not node.deleted and not world.lacks(user, activity, Place(node))
    # It is in a hidden folder now. Whether `/.dms/shared` counts as seeing it is open.
    unspecified_if(is_held and not is_reachable(world, user, node))
    return is_held


def is_shown(world: World, user: str, node: Node) -> bool:
    if world.past[node].kind is Kind.LINK:
        return False
    unspecified_if(node.kind is not world.past[node].kind or node.is_side_file)
    return has_today(world, user, "Read", node)


def children_then(world: World, folder: Node) -> dict[str, Node]:
    return {was.name: node for node, was in world.past.items() if was.parent is folder}


def find_then(world: World, user: str, path: str) -> Node:
    unspecified_if(not world.past or user == STRANGER)
    node = world.top
    for name in path.split("/"):
        refuse_if(ENOTDIR=node.kind is not Kind.FOLDER)
        found = children_then(world, node).get(name)
        refuse_if(ENOENT=not found or not is_shown(world, user, found))
        assert found
        unspecified_if(found.kind is Kind.SYMLINK)
        node = found
    return node


def list_then(world: World, user: str, path: str) -> str:
    folder = find_then(world, user, path)
    refuse_if(ENOTDIR=folder.kind is not Kind.FOLDER)
    return str(sorted(name for name, node in children_then(world, folder).items() if is_shown(world, user, node)))


def read_then(world: World, user: str, path: str) -> str:
    node = find_then(world, user, path)
    version = world.past[node].version
    refuse_if(EISDIR=version is None)
    assert version
    refuse_if(EACCES=not has_today(world, user, "ReadFile", node))
    # It has been amended in place, so the text of that moment is gone.
    unspecified_if(not any(each is version for each in node.versions))
    refuse_if(EACCES=version is not node.versions[-1] and not has_today(world, user, "Write", node))
    world.note_doubtful_opening(user, node)
    return version.text


def rollback(world: World, user: str, path: str, *_by: str) -> str:
    """Only who may. What it then does is judged on the drive, and leaves the model behind."""
    unspecified_if(not world.past or not is_settled(world) or user == STRANGER or user in world.without_room)
    place = find(world, user, path, follow=False)
    unspecified_if(place.route or place.node.kind is not Kind.FOLDER or place.node not in world.past)
    unspecified_if(world.is_rolled_back and (user != ROOT or place.node.parent is not world.top))
    refuse_if(EACCES=world.lacks(user, "Admin", place))
    world.is_rolled_back = True
    return DONE
