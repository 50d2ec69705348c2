"""File operations. Each takes the world, the caller and a step's arguments, and returns what the caller sees."""

from testbed.identity import ROOT

from .outcome import DONE, refuse_if, unspecified_if
from .paths import child, find, find_any, find_vacancy
from .world import SET_ID, Kind, Node, Place, Version, World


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
    place = find_any(world, user, path)
    refuse_if(EISDIR=place.node.kind is Kind.FOLDER)
    refuse_if(EACCES=world.lacks(user, "ReadFile", place))
    world.note_opening(user, place, reading=True)
    return place.node.versions[-1].text


def require_write(world: World, user: str, place: Place) -> None:
    refuse_if(EACCES=world.lacks(user, "Write", place) or place.node.locked_against(user))


def writable(world: World, user: str, path: str) -> Place:
    place = find(world, user, path)
    refuse_if(EISDIR=place.node.kind is Kind.FOLDER)
    require_write(world, user, place)
    return place


def opened_for_writing(world: World, user: str, path: str) -> Node:
    place = writable(world, user, path)
    world.note_opening(user, place, reading=False)
    return place.node


def overwrite(world: World, user: str, path: str, text: str) -> str:
    opened_for_writing(world, user, path).add_version(Version(user, text))
    return DONE


def change_in_place(document: Node, user: str, text: str) -> str:
    if document.versions[-1].author == user and not document.versions[-1].restored:
        unspecified_if(bool((document.mode or 0) & SET_ID))
        document.versions.pop()
    document.add_version(Version(user, text))
    return DONE


def append(world: World, user: str, path: str, text: str) -> str:
    document = opened_for_writing(world, user, path)
    return change_in_place(document, user, document.versions[-1].text + text)


def patch(world: World, user: str, path: str, text: str) -> str:
    document = opened_for_writing(world, user, path)
    return change_in_place(document, user, text + document.versions[-1].text[len(text) :])


def truncate(world: World, user: str, path: str, length: str) -> str:
    document = writable(world, user, path).node
    text = document.versions[-1].text
    unspecified_if(len(text) == int(length))
    world.note_doubtful_opening(user, document)
    return change_in_place(document, user, text[: int(length)].ljust(int(length), "\0"))


def open_unchanged(world: World, user: str, path: str) -> str:
    opened_for_writing(world, user, path)
    return DONE


def changeable(world: World, user: str, path: str) -> Node:
    place = find(world, user, path)
    require_write(world, user, place)
    return place.node


def chmod(world: World, user: str, path: str, bits: str) -> str:
    node, wanted = changeable(world, user, path), int(bits, 8)
    if wanted & SET_ID and user not in (ROOT, node.owner):
        # Anybody else keeps the bits at most, and on a file only if the mode stays as it is.
        unspecified_if(node.mode is None)
        standing = node.mode if node.mode and (node.kind is Kind.FOLDER or node.mode == wanted) else 0
        wanted &= ~SET_ID | standing
    node.mode = wanted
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


def mkdir(world: World, user: str, path: str) -> str:
    folder, name = find_vacancy(world, user, path)
    world.add(user, folder, Kind.FOLDER, name).mode = 0o755
    return DONE


def symlink(world: World, user: str, path: str, target: str) -> str:
    folder, name = find_vacancy(world, user, path)
    world.add(user, folder, Kind.SYMLINK, name).target = target
    return DONE
