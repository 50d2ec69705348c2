"""The trash's commands."""

from .outcome import DONE, Refused, refuse_if, unspecified_if
from .paths import find_folder_of
from .rule import Acl
from .world import Kind, Place, Trashed, World


def holds(world: World, user: str, activity: str, item: Trashed) -> bool:
    """An object keeps the protection it had. Whether later changes to its folders still reach it is open."""
    today: list[Acl] = [node.acl for node in item.node.lineage()]
    answer = activity in world.rights_under(user, item.protection)
    unspecified_if(answer != (activity in world.rights_under(user, today)))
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
        may_delete = holds(world, user, "DeleteFol", item)
    else:
        may_delete = "DelChild" in on_folder or holds(world, user, "Delete", item)
    taken = node.name in node.parent.children
    refuse_if(EACCES=not may_delete or "CreateDoc" not in on_folder or taken, EEXIST=taken)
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
