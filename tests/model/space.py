"""The space that a user is told of, and what a quota of 0 refuses them."""

import collections
import copy
from collections.abc import Callable, Iterator

from testbed.identity import ROOT, STRANGER

from .outcome import DONE, Refused, refuse_if, unspecified_if
from .paths import find, is_reachable
from .trash import holds
from .world import Kind, Node, Place, Version, World

FIGURES = ("current", "versions", "trash")


def counted(file: Node, is_trashed: bool) -> Iterator[tuple[str, Version]]:
    """Each version of each of its originals, and the figure that it counts for."""
    for history in filter(None, (file.versions, *file.originals.values())):
        yield from (("trash" if is_trashed else "versions", version) for version in history[:-1])
        yield "trash" if is_trashed else "current", history[-1]
    yield from (("trash", version) for version in file.trashed_originals)


def usage(world: World, user: str, path: str) -> str:
    unspecified_if(user == STRANGER)
    top, route = find(world, user, path)
    unspecified_if(route or find(world, user, path, follow=False).node is not top)
    files = [node for node in world.nodes() if top in node.lineage() and is_reachable(world, user, node)]
    for item in world.trash:
        if item.node.kind is Kind.DOCUMENT and top in item.node.lineage() and holds(world, user, "Read", item):
            # The trash shows it without its folder, so the user cannot tell whether it stood below this one.
            unspecified_if(any(world.lacks(user, "Read", Place(folder)) for folder in item.node.lineage()[1:]))
            files.append(item.node)
    sizes: collections.Counter[tuple[str, str]] = collections.Counter()
    for file in files:
        for figure, version in counted(file, file.deleted):
            sizes[version.author, figure] += len(version.text)
    return in_words({author: [sizes[author, figure] for figure in FIGURES] for author, _ in sizes})


def in_words(by_user: dict[str, list[int]], whole: list[int] | None = None) -> str:
    whole = whole or [sum(each[index] for each in by_user.values()) for index in range(len(FIGURES))]
    return f"{whole} {sorted(each for each in by_user.items() if any(each[1]))}"


def quota_zero(world: World, user: str, holder: str) -> str:
    refuse_if(EACCES=user != ROOT)
    world.without_room.add(holder.removeprefix("user:"))
    return DONE


def quota_unset(world: World, user: str, holder: str) -> str:
    unspecified_if(holder.removeprefix("user:") not in world.without_room)
    refuse_if(EACCES=user != ROOT)
    world.without_room.remove(holder.removeprefix("user:"))
    return DONE


def needing_room(meaning: Callable[..., str]) -> Callable[..., str]:
    """A step that creates or opens for writing. What the user cannot see stays absent, whatever their quota."""

    def limited(world: World, user: str, *arguments: str) -> str:
        if user not in world.without_room:
            return meaning(world, user, *arguments)
        try:
            meaning(copy.deepcopy(world), user, *arguments)
        except Refused as refusal:
            if refusal.errnos == ("ENOENT",):
                raise
            raise Refused(*refusal.errnos, "EDQUOT") from None
        raise Refused("EDQUOT")

    return limited


def given_room(meaning: Callable[..., str | tuple[str, ...]]) -> Callable[..., str | tuple[str, ...]]:
    """A step of several calls, which a quota would stop half way."""

    def limited(world: World, user: str, *arguments: str) -> str | tuple[str, ...]:
        unspecified_if(user in world.without_room)
        return meaning(world, user, *arguments)

    return limited
