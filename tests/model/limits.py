"""Which documents are narrower than their folder, and the limits that they put on new files."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator

from .names import Making, extension, is_named_after, is_temp
from .outcome import Refused, unspecified_if
from .rule import INCLUDES, NO_AUTH, Entry
from .world import Kind, Limit, Node, Place, Term, Use, Vacancy, World

# Past this a new file is simply left to its maker.
MOST_LIMITS = 16


def gives(entry: Entry) -> set[str]:
    return {each for activity in entry.activities for each in INCLUDES.get(activity, ())}


def has_narrower_acl(document: Node) -> bool:
    def narrows(holder: str, entry: Entry) -> bool:
        above = (folder.acl.entries.get(holder) for folder in document.lineage()[1:])
        return NO_AUTH in entry.activities or any(gives(other) - gives(entry) for other in above if other)

    return not document.acl.inherits or any(narrows(*each) for each in document.acl.entries.items())


def limits_from(world: World, file: Node, term: Term = Term.LASTING) -> list[Limit]:
    """None unless it is narrower than its folder. A bound side file counts as its document."""
    source = file.bound_to or file
    unspecified_if(file.bound_to and world.is_gone(source))
    own = [Limit([source.acl.copy()], source)] if has_narrower_acl(source) else []
    lasting = [limit for limit in source.limits if limit.term is Term.LASTING]
    return [Limit(limit.acls, limit.follows, term, is_gate=term is not Term.LASTING) for limit in own + lasting]


def vacancy_of(world: World, user: str, file: Node) -> Vacancy:
    return Vacancy(user, file, [Limit(limit.acls, None) for limit in limits_from(world, file)])


def vacate(world: World, vacancy: Vacancy, place: Place) -> None:
    """The file is about to leave its name. If it is narrower, that counts as having had it open."""
    file = place.node
    assert file.parent
    if vacancy.legacy:
        world.note_opening(vacancy.user, place, reading=False)
    if vacancy.legacy or not file.is_side_file:
        world.vacancies[file.parent, file.name] = vacancy


def successors_limits(world: World, user: str, folder: Node, name: str) -> list[Limit]:
    vacancy = world.vacancies.get((folder, name))
    return [limit.copy() for limit in vacancy.legacy] if vacancy and vacancy.user == user else []


def is_followed_in_doubt(world: World, source: Node) -> bool:
    """Of two equal limits from different documents, a new file may keep only one."""
    for node in world.all_files():
        for one, other in itertools.permutations(node.limits, 2):
            if source in (one.follows, other.follows) and one.follows is not other.follows and one.is_gate:
                if any(acl in other.acls for acl in one.acls):
                    return True
    return False


def follow(world: World, source: Node) -> None:
    """Its ACL has changed."""
    for node in world.all_files():
        for limit in node.limits:
            if limit.follows is source:
                limit.acls = [limit.acls[0], source.acl.copy()]


def namesakes(world: World, user: str, folder: Place, name: str, activity: str) -> list[Node]:
    """The folder's files that this name is named after, and on which the user has the activity."""
    found = [node for node in folder.node.children.values() if is_named_after(name, world.name_of(node))]
    unspecified_if(any(node.kind is Kind.LINK for node in found))
    files = [node for node in found if node.is_document() or node.bound_to]
    return [node for node in files if not world.lacks(user, activity, Place(node, folder.route))]


def limits_by_name(world: World, user: str, folder: Place, name: str, file: Node | None = None) -> list[Limit]:
    found = namesakes(world, user, folder, name, "ReadFile")
    sources = [each for each in found if (each.bound_to or each) is not file]
    return [limit for source in sources for limit in limits_from(world, source)]


def just_opened(world: World, user: str, folder: Node) -> dict[Node, Use]:
    uses = world.opened.get((user, folder), {})
    return {node: use for node, use in uses.items() if node.is_document() and not world.is_gone(node)}


def limits_of_new_file(world: World, user: str, folder: Place, name: str, flags: int, making: Making) -> list[Limit]:
    is_private = making is Making.PRIVATE
    # The rules say nothing of a document that was opened through a link here, or of which only a part was opened.
    used_link = any(each.origin for each in world.opened.get((user, folder.node), ()))
    unspecified_if(used_link and (is_private or is_temp(name)))
    unspecified_if(any(limits_from(world, each) for each in world.perhaps_opened.get((user, folder.node), ())))
    limits = successors_limits(world, user, folder.node, name) + limits_by_name(world, user, folder, name)
    for source, use in just_opened(world, user, folder.node).items():
        term = Term.FIRST_NAME if use.reading and is_private and flags & os.O_RDWR else Term.PASSING
        found = limits_from(world, source, Term.LASTING if is_named_after(name, use.name) else term)
        # These depend on whether it is still open, and the drive hears of a close a moment late.
        unspecified_if(found and is_named_after(use.name, name))
        unspecified_if(found and use.name == name and not successors_limits(world, user, folder.node, name))
        # It was not narrower when it was open, and is no longer where it was.
        unspecified_if(found and use.was_as_created and folder.node.children.get(use.name) is not source)
        limits += found
    for source in folder.node.children.values():
        if is_private and source.is_document() and not world.lacks(user, "Write", Place(source, folder.route)):
            limits += limits_from(world, source, Term.PASSING)
    unspecified_if(len({repr(acl) for limit in limits for acl in limit.acls}) >= MOST_LIMITS)
    return limits


def leftovers(world: World, user: str, document: Node) -> list[Limit]:
    """The passing limits from this document on the user's new files that have no ordinary extension."""
    sources, found = (document, *(limit.follows for limit in document.limits)), []
    for file, name in world.just_made.items():
        if (file.owner, file.parent) == (user, document.parent) and not re.fullmatch(r"\.[a-z]{2,5}", extension(name)):
            limits = [limit for limit in file.limits if limit.term is Term.PASSING and limit.follows in sources]
            unspecified_if(limits and extension(name))
            found += limits
    return found


@contextlib.contextmanager
def keeping_leftovers(world: World, user: str, *documents: Node) -> Iterator[None]:
    """A program whose save is refused may leave its temp file behind."""
    try:
        yield
    except Refused:
        for limit in [limit for document in documents for limit in leftovers(world, user, document)]:
            limit.term = Term.FIRST_NAME
        raise
