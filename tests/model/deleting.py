"""Deleting, which may be the first half of a save."""

from .files import require_write
from .limits import keeping_leftovers, vacancy_of, vacate
from .outcome import DONE, refuse_if, unspecified_if
from .paths import find_any
from .world import Kind, Node, Place, World


def may_delete(world: World, user: str, place: Place) -> bool:
    node = place.node
    assert node.parent
    if node.kind is Kind.FOLDER:
        return not world.lacks(user, "DeleteFol", place)
    unspecified_if(node.bound_to and node.locked_against(user))
    if node.locked_against(user) or place.is_origin():
        return False
    if not world.lacks(user, "DelChild", Place(node.parent, place.route)):
        return True
    if node.origin:
        return user == node.owner or not world.lacks(user, "Admin", Place(node.origin))
    return not world.lacks(user, "Delete", place) or node.is_side_file and not world.lacks(user, "Write", place)


def remove(world: World, user: str, node: Node) -> None:
    if node.is_side_file:
        world.detach(node)
    else:
        world.move_to_trash(user, node)


def unlink(world: World, user: str, path: str) -> str:
    place = find_any(world, user, path, follow=False)
    node = place.node
    assert node.parent
    refuse_if(EISDIR=node.kind is Kind.FOLDER)
    if home := world.shown_aside(node):
        # Showing it aside is no way round Delete: the document goes back to its name.
        require_write(world, user, place)
        del world.vacancies[node.parent, home]
        world.move(node, node.parent, home)
        return DONE
    with keeping_leftovers(world, user, node):
        refuse_if(EACCES=not may_delete(world, user, place))
    if node.kind is Kind.DOCUMENT:
        vacate(world, vacancy_of(world, user, node), place)
    remove(world, user, node)
    return DONE


def rmdir(world: World, user: str, path: str) -> str:
    place = find_any(world, user, path, follow=False)
    refuse_if(ENOTDIR=place.node.kind is not Kind.FOLDER)
    refuse_if(EACCES=not may_delete(world, user, place), ENOTEMPTY=place.node.children)
    world.move_to_trash(user, place.node)
    return DONE
