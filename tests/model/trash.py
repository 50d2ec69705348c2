"""The trash's commands, and its view for file managers."""

from testbed.identity import STRANGER

from .deleting import may_delete
from .limits import leftovers
from .outcome import DONE, Refused, refuse_if, unspecified_if
from .paths import find, find_folder_of, is_kept_free
from .world import Kind, Place, Trashed, World


def holds(world: World, user: str, activity: str, item: Trashed) -> bool:
    """An object keeps the protection it had. Whether later changes to its folders still reach it is open."""
    today = [node.acl for node in item.node.lineage()[1:]]
    answer = activity in world.rights_under(user, item.node, item.above)
    unspecified_if(answer != (activity in world.rights_under(user, item.node, today)))
    return answer


def trash_list(world: World, user: str) -> str:
    """Folders and documents only."""
    items = [item for item in world.trash if item.node.kind in (Kind.FOLDER, Kind.DOCUMENT)]
    return str(sorted(item.node.name for item in items if holds(world, user, "Read", item)))


def find_trashed(world: World, user: str, path: str) -> Trashed:
    items = [item for item in world.trash if item.path == path or item.node.path() == path]
    unspecified_if(len(items) != 1)
    item = items[0]
    unspecified_if(item.node.path() != item.path or item.node.kind in (Kind.LINK, Kind.SYMLINK))
    refuse_if(ENOENT=not holds(world, user, "Read", item))
    try:
        folder, _ = find_folder_of(world, user, path)
        unspecified_if(folder != Place(item.node.lineage()[1]))
    except Refused:
        unspecified_if(True)
    return item


def trash_restore(world: World, user: str, path: str) -> str:
    item = find_trashed(world, user, path)
    node = item.node
    assert node.parent
    unspecified_if(node.checked_out_by)
    on_folder = world.rights(user, Place(node.parent))
    if node.kind is Kind.FOLDER:
        could_delete = holds(world, user, "DeleteFol", item)
    else:
        could_delete = "DelChild" in on_folder or holds(world, user, "Delete", item)
    taken = node.name in node.parent.children
    unspecified_if(is_kept_free(world, node.parent, node.name))
    refuse_if(EACCES=not could_delete or "CreateDoc" not in on_folder or taken, EEXIST=taken)
    world.trash.remove(item)
    world.attach(node, node.parent, node.name)
    return DONE


def trash_purge(world: World, user: str, path: str) -> str:
    item = find_trashed(world, user, path)
    refuse_if(EACCES=not holds(world, user, "Admin", item))
    # What becomes of the deleted contents of a purged folder is open.
    unspecified_if(any(other.node.parent is item.node for other in world.trash))
    world.trash.remove(item)
    for link in world.links_to(item.node):
        world.detach(link)
    return DONE


def desktop_trash(world: World, user: str, _top: str, path: str, _name: str) -> str:
    """Documents and empty folders only."""
    unspecified_if(user == STRANGER)
    place = find(world, user, path, follow=False)
    unspecified_if(place.route or place.node.kind not in (Kind.DOCUMENT, Kind.FOLDER) or place.node.children)
    unspecified_if(leftovers(world, user, place.node))
    refuse_if(EACCES=not may_delete(world, user, place))
    world.move_to_trash(user, place.node)
    return DONE


def desktop_list(world: World, user: str, _top: str) -> str:
    """The folders and documents in the user's view, each with its content if they may read that."""

    def content(item: Trashed) -> str:
        return item.node.versions[-1].text if item.node.versions and holds(world, user, "ReadFile", item) else ""

    items = [item for item in world.trash if item.node.kind in (Kind.FOLDER, Kind.DOCUMENT)]
    shown = sorted((item.node.name, content(item)) for item in items if holds(world, user, "Read", item))
    for item in filter(content, items):
        world.note_doubtful_opening(user, item.node)
    return str(shown)
