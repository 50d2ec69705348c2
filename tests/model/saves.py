"""Saving as programs do it, and renaming, which over a document is a save too."""

from .files import may_delete, require_write
from .outcome import DONE, refuse_if, unspecified_if
from .paths import child, find_document, find_folder_of
from .world import Kind, Place, Version, World

# Their temp files name no document, and so are private to their maker.
PRIVATE_STYLES = ("sed", "gio", "office")
# They begin by renaming the document.
ASIDE_STYLES = ("vim", "word")
STYLES = (*PRIVATE_STYLES, *ASIDE_STYLES, "rsync", "qt", "swap")


def save(world: World, user: str, path: str, style: str, watcher: str, text: str) -> tuple[str, ...]:
    """A whole save, while `watcher` tries the side files. They may get less than the document shows them."""
    place = find_document(world, user, path)
    held = world.rights(user, place)
    unspecified_if(style in ASIDE_STYLES and "Write" not in held and "Rename" in held)
    require_write(world, user, place)
    place.node.versions.append(Version(user, text))
    shown = set() if style in PRIVATE_STYLES else world.rights(watcher, place)
    return (DONE, *(f"{DONE}, side file allows {each}" for each in ("Read", "ReadFile") if each in shown))


def recreate(world: World, user: str, path: str, text: str) -> str:
    """Deletes a document and creates its name again at once."""
    place = find_document(world, user, path)
    refuse_if(EACCES=not may_delete(world, user, place))
    # Without Write these are two unrelated steps, which are tried on their own.
    unspecified_if(world.lacks(user, "Write", place))
    place.node.versions.append(Version(user, text))
    place.node.mode = None
    return DONE


def rename(world: World, user: str, old_path: str, new_path: str) -> str:
    old_folder, old_name = find_folder_of(world, user, old_path)
    new_folder, new_name = find_folder_of(world, user, new_path)
    source = child(world, user, old_folder, old_name)
    refuse_if(ENOENT=source is None)
    assert source
    target = child(world, user, new_folder, new_name)
    if source == target:
        return DONE
    is_folder = source.node.kind is Kind.FOLDER
    faults = {
        "EINVAL": source.node in new_folder.node.lineage(),
        "ENOTDIR": target and is_folder and target.node.kind is not Kind.FOLDER,
        "EISDIR": target and not is_folder and target.node.kind is Kind.FOLDER,
        "ENOTEMPTY": target and target.node.children,
    }
    if old_folder.route is not new_folder.route:
        refuse_if(**faults, EXDEV=True, EACCES=old_folder.has_own_acl() or new_name in new_folder.node.children)
    if target and target.node.kind is Kind.DOCUMENT and not is_folder:
        unspecified_if(source.node.kind is not Kind.DOCUMENT)
        return save_over(world, user, source, target)
    if target and target.node.kind is Kind.LINK:
        refuse_if(**faults, EACCES=True, EPERM=True)
    hidden = target is None and new_name in new_folder.node.children
    kept = target and not may_delete(world, user, target)
    unspecified_if((user, new_folder.node, new_name) in world.vacated)
    refuse_if(**faults, EACCES=hidden or kept or not may_move(world, user, source, new_folder))
    if target:
        world.move_to_trash(target.node)
    world.detach(source.node)
    world.attach(source.node, new_folder.node, new_name)
    return DONE


def may_move(world: World, user: str, source: Place, folder: Place) -> bool:
    # The manual says who may remove a document link, but not who may rename one; an Admin of the origin surely may.
    if source.node.origin:
        unspecified_if(world.lacks(user, "Admin", Place(source.node.origin)) or world.lacks(user, "Admin", source))
    if source.node.locked_against(user):
        return False
    if source.node.parent is folder.node:
        return not world.lacks(user, "Rename", source)
    return not world.lacks(user, "Admin", source) and not world.lacks(user, "CreateDoc", folder)


def save_over(world: World, user: str, source: Place, target: Place) -> str:
    refuse_if(EACCES=world.lacks(user, "ReadFile", source) or not may_delete(world, user, source))
    require_write(world, user, target)
    target.node.versions.append(Version(user, source.node.versions[-1].text))
    target.node.mode = None
    # `rsync -X` sets the metadata on the file that it then renames.
    target.node.metadata |= source.node.metadata
    if len(source.node.versions) > 1 or source.node.has_had_originals or world.links_to(source.node):
        world.move_to_trash(source.node)
    else:
        world.detach(source.node)
    return DONE
