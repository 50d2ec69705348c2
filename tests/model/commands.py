"""The commands that change rights, make links, and check out."""

import contextlib

from testbed.identity import ROOT, STRANGER

from .companions import may_read_versions
from .files import require_write
from .limits import follow, is_followed_in_doubt
from .outcome import DONE, Refused, Unspecified, refuse_if, unspecified_if
from .paths import find, find_document, find_vacancy
from .rule import NO_AUTH, Acl, parse_entries
from .world import Kind, Limit, Node, Place, Version, World


def administered(world: World, user: str, path: str) -> Node:
    """The object whose ACL the user is about to change."""
    place = find(world, user, path, follow=False)
    node = place.node
    unspecified_if(node.kind is Kind.SYMLINK or node.origin and node.origin.deleted)
    require_true_admin(world, user, Place(node.origin) if node.origin else place)
    return node


def require_true_admin(world: World, user: str, place: Place) -> None:
    """Admin that does not come from a link's own ACL."""
    refuse_if(EACCES=place.is_origin() or world.lacks(user, "Admin", place))
    refuse_if(EACCES=world.lacks(user, "Admin", Place(place.node)))
    unspecified_if(place.has_own_acl())


def replace_acl(world: World, user: str, node: Node, acl: Acl, force: bool, limits: list[Limit] | None = None) -> str:
    unspecified_if(is_followed_in_doubt(world, node))
    before, node.acl = node.acl, acl
    limits_before, node.limits = node.limits, node.limits if limits is None else limits
    shut_out = [holder for holder, entry in before.entries.items() if NO_AUTH in entry.activities and not entry.here]
    lifts_no_auth = any(holder in acl.entries and acl.entries[holder].here for holder in shut_out)
    if not force and (lifts_no_auth or world.lacks(user, "Admin", Place(node.origin or node))):
        node.acl, node.limits = before, limits_before
        raise Refused("EPERM")
    if acl != before:
        follow(world, node)
    return DONE


def acl_set(world: World, user: str, path: str, *words: str) -> str:
    place = find(world, user, path, follow=False)
    if place.node.kind is Kind.SYMLINK:
        return bind_symlink(world, user, path, [word for word in words if "=" in word])
    node = administered(world, user, path)
    here, force = "--here" in words, "--force" in words
    entries = parse_entries((word for word in words if "=" in word), here)
    unspecified_if(here and node.kind is not Kind.FOLDER)
    return replace_acl(world, user, node, Acl(node.acl.entries | entries, node.acl.inherits), force)


def bind_symlink(world: World, user: str, path: str, entries: list[str]) -> str:
    """A plain symlink that is given entries becomes a document link."""
    symlink = find(world, user, path, follow=False)
    try:
        origin = find(world, user, path)
    except Refused:
        raise Unspecified from None
    unspecified_if(symlink.route or origin.route)
    require_true_admin(world, user, origin)
    symlink.node.kind, symlink.node.origin, symlink.node.acl = Kind.LINK, origin.node, Acl(parse_entries(entries))
    return DONE


def acl_unset(world: World, user: str, path: str, holder: str, *flags: str) -> str:
    node = administered(world, user, path)
    unspecified_if(holder not in node.named_holders())
    # The document's own entry goes first.
    limits = node.limits if holder in node.acl.entries else [limit.without(holder) for limit in node.limits]
    return replace_acl(world, user, node, node.acl.without(holder), "--force" in flags, limits)


def acl_inherit(world: World, user: str, path: str, state: str, *flags: str) -> str:
    node = administered(world, user, path)
    unspecified_if(node.kind is Kind.LINK)
    limits = [] if state == "on" else node.limits
    return replace_acl(world, user, node, Acl(node.acl.entries, state == "on"), "--force" in flags, limits)


def acl_xattr(world: World, user: str, path: str, *words: str) -> str:
    """Sets `user.dms.acl`, which replaces the object's whole ACL and has no `--force`."""
    place = find(world, user, path)
    require_true_admin(world, user, place)
    acl = Acl(inherits="inherit-off" not in words)
    for word in words:
        if "=" in word:
            acl.entries |= parse_entries([word.removesuffix(",here")], here=word.endswith(",here"))
    return replace_acl(world, user, place.node, acl, force=False)


def member(world: World, user: str, action: str, holder: str, name: str) -> str:
    refuse_if(EACCES=user != ROOT)
    unspecified_if(((holder, name) in world.memberships) == (action == "add"))
    world.memberships ^= {(holder, name)}
    return DONE


def link(world: World, user: str, origin_path: str, path: str, *entries: str) -> str:
    errnos: list[str] = []
    with contextlib.suppress(Refused):
        # The command then makes the link inside that folder, as `ln` would.
        unspecified_if(find(world, user, path, follow=False).node.kind is Kind.FOLDER)
    try:
        origin = find(world, user, origin_path)
        unspecified_if(origin.route or find(world, user, origin_path, follow=False) != origin)
        if entries:
            require_true_admin(world, user, origin)
    except Refused as refusal:
        errnos += refusal.errnos
    try:
        folder, name = find_vacancy(world, user, path)
    except Refused as refusal:
        errnos += refusal.errnos
    if errnos:
        raise Refused(*errnos)
    node = world.add(user, folder, Kind.LINK, name)
    node.origin, node.acl = origin.node, Acl(parse_entries(entries))
    return DONE


def can(world: World, user: str, path: str, other: str, activity: str) -> str:
    place = find(world, user, path, follow=False)
    unspecified_if(user != ROOT or other == STRANGER or place.node.kind is Kind.LINK)
    # Below a link that somebody cannot open, they may hold a right and have no way to use it.
    unspecified_if(place.route)
    refuse_if(EACCES=world.lacks(other, activity, place))
    return DONE


def checkout(world: World, user: str, path: str) -> str:
    place = find_document(world, user, path)
    unspecified_if(place.node.checked_out_by == user)
    if place.node.checked_out_by:
        raise Refused("EACCES", "EBUSY")
    require_write(world, user, place)
    place.node.checked_out_by = user
    return DONE


def checkin(world: World, user: str, path: str) -> str:
    place = find_document(world, user, path)
    if place.node.checked_out_by != user:
        raise Refused("EACCES", "EINVAL")
    require_write(world, user, place)
    place.node.checked_out_by = None
    return DONE


def break_checkout(world: World, user: str, path: str) -> str:
    place = find_document(world, user, path)
    unspecified_if(not place.node.locked_against(user) or place.has_own_acl())
    refuse_if(EACCES=world.lacks(user, "Admin", place))
    place.node.checked_out_by = None
    return DONE


def versions(world: World, user: str, path: str) -> str:
    place = find_document(world, user, path)
    # Whether the history counts as metadata, which Read shows, is open.
    unspecified_if(not may_read_versions(world, user, place))
    return str([(version.author, len(version.text)) for version in place.node.versions])


def restore(world: World, user: str, path: str, number: str) -> str:
    place = find_document(world, user, path)
    history = place.node.versions
    unspecified_if(int(number) >= len(history))
    refuse_if(EACCES=not may_read_versions(world, user, place) or place.node.locked_against(user))
    place.node.add_version(Version(user, history[int(number) - 1].text, restored=True))
    return DONE
