"""File operations. Each takes the world, the caller and a step's arguments, and returns what the caller sees."""

from .outcome import DONE, refuse_if, unspecified_if
from .paths import child, find, find_vacancy
from .world import Kind, Node, Place, Version, World


def stat(world: World, user: str, path: str) -> str:
    return describe(find(world, user, path).node)


def lstat(world: World, user: str, path: str) -> str:
    return describe(find(world, user, path, follow=False).node)


def describe(node: Node) -> str:
    if node.kind is Kind.DOCUMENT:
        return f"document of {node.owner}, size {len(node.versions[-1].text)}"
    return f"folder of {node.owner}, 1 link" if node.kind is Kind.FOLDER else "symlink"


def mode(world: World, user: str, path: str) -> str:
    bits = find(world, user, path).node.mode
    unspecified_if(bits is None)
    return f"{bits:o}"


def identify(world: World, user: str, path: str) -> str:
    """Ids are compared by the order in which they were first seen."""
    node = find(world, user, path).node
    if node not in world.identified:
        world.identified.append(node)
    return f"id {world.identified.index(node)}"


def rights(world: World, user: str, path: str) -> str:
    return ",".join(sorted(world.rights(user, find(world, user, path))))


def access(world: World, user: str, path: str, wanted: str) -> str:
    place = find(world, user, path)
    if place.node.kind is Kind.FOLDER:
        unspecified_if(wanted == "w" and world.lacks(user, "CreateDoc", place))
    elif wanted == "w":
        require_write(world, user, place)
    else:
        refuse_if(EACCES=world.lacks(user, "ReadFile", place))
    return DONE


def listdir(world: World, user: str, path: str) -> str:
    folder = find(world, user, path)
    refuse_if(ENOTDIR=folder.node.kind is not Kind.FOLDER)
    # The model leaves out /personal and /public.
    unspecified_if(folder.node is world.top)
    return str(sorted(name for name in folder.node.children if child(world, user, folder, name)))


def readlink(world: World, user: str, path: str) -> str:
    node = find(world, user, path, follow=False).node
    refuse_if(EINVAL=node.kind in (Kind.FOLDER, Kind.DOCUMENT))
    return f"route to {node.name}" if node.kind is Kind.LINK else node.target


def read(world: World, user: str, path: str) -> str:
    place = find(world, user, path)
    refuse_if(EISDIR=place.node.kind is Kind.FOLDER)
    refuse_if(EACCES=world.lacks(user, "ReadFile", place))
    return place.node.versions[-1].text


def require_write(world: World, user: str, place: Place) -> None:
    refuse_if(EACCES=world.lacks(user, "Write", place) or place.node.locked_against(user))


def writable(world: World, user: str, path: str) -> Node:
    place = find(world, user, path)
    refuse_if(EISDIR=place.node.kind is Kind.FOLDER)
    require_write(world, user, place)
    return place.node


def overwrite(world: World, user: str, path: str, text: str) -> str:
    writable(world, user, path).versions.append(Version(user, text))
    return DONE


def change_in_place(document: Node, user: str, text: str) -> str:
    if document.versions[-1].author == user and not document.versions[-1].restored:
        document.versions.pop()
    document.versions.append(Version(user, text))
    return DONE


def append(world: World, user: str, path: str, text: str) -> str:
    document = writable(world, user, path)
    return change_in_place(document, user, document.versions[-1].text + text)


def patch(world: World, user: str, path: str, text: str) -> str:
    document = writable(world, user, path)
    return change_in_place(document, user, text + document.versions[-1].text[len(text) :])


def truncate(world: World, user: str, path: str, length: str) -> str:
    document = writable(world, user, path)
    text = document.versions[-1].text
    unspecified_if(len(text) == int(length))
    return change_in_place(document, user, text[: int(length)].ljust(int(length), "\0"))


def open_unchanged(world: World, user: str, path: str) -> str:
    writable(world, user, path)
    return DONE


def changeable(world: World, user: str, path: str) -> Node:
    place = find(world, user, path)
    require_write(world, user, place)
    return place.node


def chmod(world: World, user: str, path: str, bits: str) -> str:
    changeable(world, user, path).mode = int(bits, 8)
    return DONE


def touch(world: World, user: str, path: str) -> str:
    changeable(world, user, path)
    return DONE


def setxattr(world: World, user: str, path: str, key: str, value: str) -> str:
    changeable(world, user, path).metadata[key] = value
    return DONE


def removexattr(world: World, user: str, path: str, key: str) -> str:
    place = find(world, user, path)
    denied = world.lacks(user, "Write", place) or place.node.locked_against(user)
    refuse_if(EACCES=denied, ENODATA=key not in place.node.metadata)
    del place.node.metadata[key]
    return DONE


def xattrs(world: World, user: str, path: str) -> str:
    return str(sorted(find(world, user, path).node.metadata.items()))


def create(world: World, user: str, path: str, text: str) -> str:
    folder, name = find_vacancy(world, user, path)
    document = world.add(user, folder, Kind.DOCUMENT, name)
    document.mode, document.versions = 0o644, [Version(user, text)]
    return DONE


def mkdir(world: World, user: str, path: str) -> str:
    folder, name = find_vacancy(world, user, path)
    world.add(user, folder, Kind.FOLDER, name).mode = 0o755
    return DONE


def symlink(world: World, user: str, path: str, target: str) -> str:
    folder, name = find_vacancy(world, user, path)
    world.add(user, folder, Kind.SYMLINK, name).target = target
    return DONE


def may_delete(world: World, user: str, place: Place) -> bool:
    node = place.node
    assert node.parent
    if node.kind is Kind.FOLDER:
        return not world.lacks(user, "DeleteFol", place)
    if node.locked_against(user) or place.is_origin():
        return False
    if not world.lacks(user, "DelChild", Place(node.parent, place.route)):
        return True
    if node.origin:
        return user == node.owner or not world.lacks(user, "Admin", Place(node.origin))
    return not world.lacks(user, "Delete", place)


def unlink(world: World, user: str, path: str) -> str:
    place = find(world, user, path, follow=False)
    refuse_if(EISDIR=place.node.kind is Kind.FOLDER)
    refuse_if(EACCES=not may_delete(world, user, place))
    assert place.node.parent
    world.vacated.add((user, place.node.parent, place.node.name))
    world.move_to_trash(place.node)
    return DONE


def rmdir(world: World, user: str, path: str) -> str:
    place = find(world, user, path, follow=False)
    refuse_if(ENOTDIR=place.node.kind is not Kind.FOLDER)
    refuse_if(EACCES=not may_delete(world, user, place), ENOTEMPTY=place.node.children)
    world.move_to_trash(place.node)
    return DONE
