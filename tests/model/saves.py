"""Saving: whole saves with listed names, and the moment at which a name that waits gets its new content."""

from testbed.identity import ROOT

from .deleting import may_delete
from .files import require_write
from .limits import keeping_leftovers, leftovers, vacancy_of, vacate
from .names import Making, extension, is_marked, is_named_after, is_ordinary_beside, is_temp, listed_for
from .outcome import DONE, refuse_if, unspecified_if
from .paths import find_document
from .world import SET_ID, Kind, Node, Place, Version, World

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
    # The programs here give up if a name that they always use is taken.
    assert place.node.parent
    unspecified_if(any(listed_for(name, Making.PRIVATE) == [place.node.name] for name in place.node.parent.children))
    unspecified_if(leftovers(world, user, place.node))
    require_write(world, user, place)
    # The programs set the old mode again, which the owner may.
    if (place.node.mode or 0) & SET_ID and user in (ROOT, place.node.owner):
        place.node.mode = None
    place.node.add_version(Version(user, text))
    for each in (user, watcher):
        world.note_doubtful_opening(each, place.node)
    shown = set() if style in PRIVATE_STYLES else world.rights(watcher, place)
    return (DONE, *(f"{DONE}, side file allows {each}" for each in ("Read", "ReadFile") if each in shown))


def recreate(world: World, user: str, path: str, text: str) -> str:
    """Deletes a document and creates its name again at once."""
    place = find_document(world, user, path)
    with keeping_leftovers(world, user, place.node):
        refuse_if(EACCES=not may_delete(world, user, place))
    # Without Write these are two unrelated steps, which are tried on their own.
    unspecified_if(world.lacks(user, "Write", place))
    vacate(world, vacancy_of(world, user, place.node), place)
    place.node.add_version(Version(user, text))
    place.node.mode = None
    world.note_opening(user, place, reading=False)
    return DONE


def is_just_made(world: World, user: str, file: Node) -> bool:
    if file.is_side_file:
        return True
    could_be = file.owner == user and len(file.versions) == 1 and file.is_as_created()
    # A remount does not make a file a minute old.
    unspecified_if(could_be and file not in world.just_made)
    return could_be


def may_be_aside(world: World, user: str, document: Node, home: str, alias: str) -> bool:
    """Whether renaming it from `home` to `alias` may be the first half of a save."""
    # The rules begin with a document that has an ordinary name.
    unspecified_if(is_marked(home))
    if is_temp(alias):
        return True
    if is_ordinary_beside(alias, home) or is_named_after(home, alias):
        return False
    has_more = document.metadata or document.originals or document.checked_out_by or world.links_to(document)
    return bool(has_more) or not is_just_made(world, user, document)


def awaited_save(world: World, user: str, folder: Place, name: str) -> Node | None:
    """The document that a file of the user's would save by taking this free name."""
    vacancy = world.vacancies.get((folder.node, name))
    if not vacancy:
        return None
    document = vacancy.file
    may_write = document.parent is folder.node and not world.lacks(user, "Write", Place(document, folder.route))
    if vacancy.is_shown_aside:
        unspecified_if(vacancy.user != user or is_temp(name) or not may_write or document.locked_against(user))
        return document
    if vacancy.user != user or not may_write or not document.is_document() or world.is_gone(document):
        return None
    # The rules do not cover what others do to the document meanwhile.
    is_others = any(item.node is document and item.by != user for item in world.trash)
    unspecified_if(is_others or document.locked_against(user) or world.shown_aside(document))
    return document if document.name == name or may_be_aside(world, user, document, name, document.name) else None


def complete_save(world: World, user: str, folder: Node, name: str, text: str) -> None:
    vacancy = world.vacancies[folder, name]
    document, alias = vacancy.file, vacancy.file.name
    if vacancy.is_shown_aside:
        del world.vacancies[folder, name]
    if document.deleted:
        world.trash = [item for item in world.trash if item.node is not document]
        world.attach(document, folder, name)
    else:
        world.move(document, folder, name)
        backup = world.add(user, folder, Kind.DOCUMENT, alias)
        backup.is_side_file, backup.bound_to = True, document
        backup.mode, backup.versions = document.mode, [Version(user, document.versions[-1].text)]
        # `data.csv` is named after `data`, and yet a name that a person might mean.
        is_backups = is_named_after(alias, name) and (extension(name) or not extension(alias)[1:].isalpha())
        if not (vacancy.is_shown_aside or is_temp(alias) or is_backups):
            world.ripening.append(backup)
    document.add_version(Version(user, text))
