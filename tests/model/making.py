"""Creating a file, which may become a document, a side file, or a document's next version."""

import os

from .files import overwrite
from .limits import just_opened, limits_of_new_file, namesakes
from .names import WAYS, Making, is_listed, is_marked, is_ordinary_beside, listed_for
from .outcome import DONE, Refused, refuse_if, unspecified_if
from .paths import child, find_folder_of
from .saves import awaited_save, complete_save
from .world import Kind, Node, Place, Version, World


def create(world: World, user: str, path: str, text: str, way: str = "exclusive") -> str:
    flags, mode = WAYS[way]
    folder, name = find_folder_of(world, user, path)
    if existing := child(world, user, folder, name):
        refuse_if(EEXIST=flags & os.O_EXCL)
        unspecified_if(existing.node.kind is not Kind.DOCUMENT)
        return overwrite(world, user, path, text)
    refuse_if(EACCES=name in folder.node.children)
    if file := awaited_save(world, user, folder, name):
        complete_save(world, user, folder.node, name, text)
        file.mode = None
    else:
        file = new_file(world, user, folder, name, flags, Making.of(flags, mode))
        file.mode, file.versions = mode, [Version(user, text)]
        world.just_made[file] = name
    world.note_opening(user, Place(file), reading=bool(flags & os.O_RDWR))
    return DONE


def new_file(world: World, user: str, folder: Place, name: str, flags: int, making: Making) -> Node:
    is_side_file, bound_to = require_name(world, user, folder, name, making, bool(flags & os.O_RDWR))
    limits = [] if bound_to else limits_of_new_file(world, user, folder, name, flags, making)
    file = world.add(user, folder.node, Kind.DOCUMENT, name)
    file.is_side_file, file.bound_to, file.limits = is_side_file, bound_to, limits
    file.made_through = folder.route
    if is_side_file and not bound_to:
        world.ripening.append(file)
    return file


def listed_document(world: World, user: str, folder: Place, name: str, making: Making) -> Node | None:
    """The document that a listed name binds a side file to."""
    for other in listed_for(name, making):
        for node in folder.node.children.values():
            if world.name_of(node) == other and not world.lacks(user, "Read", Place(node, folder.route)):
                unspecified_if(node.kind is Kind.LINK)
                if node.is_document():
                    return node
    return None


def require_name(
    world: World, user: str, folder: Place, name: str, making: Making, is_read_too: bool = False
) -> tuple[bool, Node | None]:
    """Checks that the user may give a file this name. Says whether it is a side file then, and whose."""

    def may_write(document: Node) -> bool:
        return not world.lacks(user, "Write", Place(document, folder.route))

    def bound(document: Node) -> tuple[bool, Node]:
        refuse_if(EACCES=not may_write(document) or document.locked_against(user))
        return True, document

    may_create = not world.lacks(user, "CreateDoc", folder)
    if document := listed_document(world, user, folder, name, making):
        return bound(document)
    # It depends on whether the database is still open, and the drive hears of a close a moment late.
    unspecified_if(name.endswith("-journal") and just_opened(world, user, folder.node))
    if is_listed(name, making):
        files = [each for each in folder.node.children.values() if (each.origin or each).is_document()]
        may_save = any(may_write(each) for each in files if not (each.origin or each).deleted)
        refuse_if(EACCES=not may_create and not may_save)
        return True, None
    if may_create:
        return False, None
    documents = namesakes(world, user, folder, name, "Write")
    unspecified_if(len(documents) > 1 or any(is_marked(each.name) or each.is_side_file for each in documents))
    documents = [each for each in documents if not is_ordinary_beside(name, world.name_of(each))]
    if documents:
        return bound(documents[0])
    if making is Making.PRIVATE:
        opened = world.opened.get((user, folder.node), {})
        unspecified_if(any(each.origin or each.deleted or each.parent is not folder.node for each in opened))
        if any(map(may_write, just_opened(world, user, folder.node))):
            # The rules do not say which names look random.
            unspecified_if(not is_read_too)
            return True, None
        unspecified_if((user, folder.node) in world.perhaps_opened)
    raise Refused("EACCES")
