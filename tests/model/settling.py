"""What happens when the windows end: all at once at a clean unmount, or at a crash."""

from testbed.identity import ROOT

from .making import listed_document
from .names import Making, is_temp
from .windows import Window
from .world import Node, Place, Term, World, creators_acl


def has_passing_limits(node: Node) -> bool:
    return not node.is_side_file and any(limit.term is not Term.LASTING for limit in node.limits)


def open_windows(world: World) -> set[Window]:
    is_open = {
        Window.NEW_FILE: any(has_passing_limits(file) for file in world.just_made),
        Window.NAME: world.vacancies or world.ripening,
        Window.RECENT: world.opened,
    }
    return {window for window in Window if is_open[window]}


def unmount(world: World) -> None:
    for file, first_name in world.just_made.items():
        name = world.name_of(file)
        if has_passing_limits(file) and not file.deleted and not is_temp(name):
            kept = (Term.LASTING, Term.FIRST_NAME) if name == first_name else (Term.LASTING,)
            file.limits = [limit for limit in file.limits if limit.term in kept]
    crash(world)
    while world.ripening:
        if not (file := world.ripening.pop()).deleted:
            ripen(world, file)


def ripen(world: World, file: Node) -> None:
    """A side file has stayed for 10 s."""
    assert file.parent
    link = file.made_through
    route = link if link and not link.deleted and link.origin in file.parent.lineage() else None
    may_create = not world.lacks(file.owner, "CreateDoc", Place(file.parent, route))
    if document := file.bound_to:
        if may_create and document.parent is file.parent and not world.is_gone(document):
            file.acl, file.limits = document.acl.copy(), [limit.copy() for limit in document.limits]
            file.is_side_file, file.bound_to, file.owner = False, None, document.owner
    elif document := listed_document(world, ROOT, Place(file.parent), file.name, Making.ANY):
        if not file.limits and not world.lacks(file.owner, "Write", Place(document)):
            file.bound_to = document
    elif may_create:
        file.is_side_file, file.acl = False, creators_acl(file.owner)


def crash(world: World) -> None:
    """The daemon's memory is gone. A document that was shown aside has its name, and all limits stay for good."""
    for (folder, name), vacancy in world.vacancies.items():
        if vacancy.is_shown_aside:
            world.move(vacancy.file, folder, name)
    for file in world.just_made:
        for limit in file.limits:
            limit.term = Term.LASTING
    world.deleted_originals, world.vacancies = set(), {}
    world.opened, world.perhaps_opened, world.just_made = {}, {}, {}
