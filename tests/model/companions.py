"""A document's companion folder: its versions and its further originals."""

from .outcome import DONE, Refused, refuse_if, unspecified_if
from .paths import find_document
from .world import Place, Version, World


def may_read_versions(world: World, user: str, place: Place) -> bool:
    if world.lacks(user, "Write", place):
        return False
    if place.has_own_acl():
        # Write from an own ACL does not count. Whether Write that the user holds anyway then does is open.
        unspecified_if(not world.lacks(user, "Write", Place(place.node)) or not place.is_origin())
        return False
    return True


def read_version(world: World, user: str, path: str, number: str) -> str:
    place = find_document(world, user, path)
    if not may_read_versions(world, user, place):
        raise Refused("EACCES", "ENOENT")
    refuse_if(ENOENT=int(number) > len(place.node.versions))
    world.note_doubtful_opening(user, place.node)
    version = place.node.versions[int(number) - 1]
    return f"{version.text} by {version.author}"


def list_originals(world: World, user: str, path: str) -> str:
    return str(sorted(find_document(world, user, path).node.originals))


def read_original(world: World, user: str, path: str, name: str) -> str:
    place = find_document(world, user, path)
    refuse_if(ENOENT=name not in place.node.originals, EACCES=world.lacks(user, "ReadFile", place))
    world.note_doubtful_opening(user, place.node)
    return place.node.originals[name][-1].text


def write_original(world: World, user: str, path: str, name: str, text: str) -> str:
    place = find_document(world, user, path)
    unspecified_if(name not in place.node.originals and (user, place.node, name) in world.deleted_originals)
    needed = "Write" if name in place.node.originals else "WriteFile"
    refuse_if(EACCES=world.lacks(user, needed, place) or place.node.locked_against(user))
    world.note_doubtful_opening(user, place.node)
    place.node.originals.setdefault(name, []).append(Version(user, text))
    return DONE


def delete_original(world: World, user: str, path: str, name: str) -> str:
    place = find_document(world, user, path)
    refuse_if(ENOENT=name not in place.node.originals)
    refuse_if(EACCES=world.lacks(user, "WriteFile", place) or place.node.locked_against(user))
    place.node.trashed_originals += place.node.originals.pop(name)
    world.deleted_originals.add((user, place.node, name))
    return DONE
