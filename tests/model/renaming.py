"""Renaming, which may also be a move, a save, or the first half of one."""

from .deleting import may_delete, remove
from .files import require_write
from .limits import keeping_leftovers, limits_by_name, limits_from, successors_limits, vacancy_of, vacate
from .making import require_name
from .names import Making, is_listed_backup, is_marked, is_named_after, is_ordinary_beside, is_temp, listed_matches
from .outcome import DONE, refuse_if, unspecified_if
from .paths import child, find_folder_of, is_kept_free
from .saves import awaited_save, complete_save, is_just_made
from .world import Kind, Limit, Node, Place, Vacancy, Version, World, creators_acl


def rename(world: World, user: str, old_path: str, new_path: str) -> str:
    old_folder, old_name = find_folder_of(world, user, old_path)
    new_folder, new_name = find_folder_of(world, user, new_path)
    source = child(world, user, old_folder, old_name)
    refuse_if(ENOENT=source is None)
    assert source
    target = child(world, user, new_folder, new_name)
    if source == target:
        return DONE
    is_folder = source.node.kind is Kind.FOLDER
    faults = {
        "EINVAL": source.node in new_folder.node.lineage(),
        "ENOTDIR": target and is_folder and target.node.kind is not Kind.FOLDER,
        "EISDIR": target and not is_folder and target.node.kind is Kind.FOLDER,
        "ENOTEMPTY": target and target.node.children,
    }
    if old_folder.route is not new_folder.route:
        refuse_if(**faults, EXDEV=True, EACCES=old_folder.has_own_acl() or new_name in new_folder.node.children)
    if home := world.shown_aside(source.node):
        unspecified_if((new_folder.node, new_name) != (old_folder.node, home))
        require_write(world, user, source)
        del world.vacancies[new_folder.node, new_name]
        world.move(source.node, new_folder.node, new_name)
        return DONE
    unspecified_if(target and world.shown_aside(target.node))
    if target and target.node.kind is Kind.DOCUMENT and not is_folder:
        unspecified_if(source.node.kind is not Kind.DOCUMENT)
        with keeping_leftovers(world, user, source.node, target.node):
            if target.node.is_side_file or makes_way(source.node, target.node):
                return rename_file(world, user, source, new_folder, new_name, target)
            return save_over(world, user, source, target)
    if target and target.node.kind is Kind.LINK:
        refuse_if(**faults, EACCES=True, EPERM=True)
    hidden = target is None and new_name in new_folder.node.children
    if source.node.kind is Kind.DOCUMENT and not target:
        refuse_if(EACCES=hidden)
        with keeping_leftovers(world, user, source.node):
            return rename_file(world, user, source, new_folder, new_name, None)
    unspecified_if(is_kept_free(world, new_folder.node, new_name) or listed_matches(new_name, Making.ANY))
    unspecified_if(source.node.origin and (is_temp(new_name) or is_named_after(new_name, old_name)))
    unspecified_if(source.node.kind is Kind.DOCUMENT and not any(faults.values()))
    kept = target and not may_delete(world, user, target)
    refuse_if(**faults, EACCES=hidden or kept or not may_move(world, user, source, new_folder))
    if target:
        world.move_to_trash(user, target.node)
    world.move(source.node, new_folder.node, new_name)
    return DONE


def may_move(world: World, user: str, source: Place, folder: Place) -> bool:
    # The manual says who may remove a document link, but not who may rename one; an Admin of the origin surely may.
    if source.node.origin:
        unspecified_if(world.lacks(user, "Admin", Place(source.node.origin)) or world.lacks(user, "Admin", source))
    if source.node.locked_against(user):
        return False
    if source.node.parent is folder.node:
        return not world.lacks(user, "Rename", source)
    return not world.lacks(user, "Admin", source) and not world.lacks(user, "CreateDoc", folder)


def makes_way(source: Node, target: Node) -> bool:
    """An earlier backup is deleted instead of saved."""
    is_backup = source.is_document() and source.parent is target.parent and is_named_after(target.name, source.name)
    return is_backup and (is_temp(target.name) or not source.is_as_created())


def rename_file(world: World, user: str, source: Place, folder: Place, name: str, replaced: Place | None) -> str:
    """Gives a document or a side file a name that is free, or whose file makes way."""
    file = source.node
    document = None if replaced else awaited_save(world, user, folder, name)
    if document and document is not file:
        unspecified_if(is_kept_free(world, folder.node, name) and not is_just_made(world, user, file))
        if is_just_made(world, user, file):
            require_taking(world, user, source)
            dissolve(world, user, source, document)
            complete_save(world, user, folder.node, name, file.versions[-1].text)
            return DONE
    is_shown = is_only_shown(world, user, source, folder, name)
    is_side_file, bound_to = False, None
    refuse_if(EACCES=replaced and not may_delete(world, user, replaced))
    if is_shown or file.is_side_file:
        require_write(world, user, source)
    else:
        refuse_if(EACCES=not may_move(world, user, source, folder))
    if file.is_side_file:
        unspecified_if(file.parent is not folder.node or file.owner != user or file.bound_to and file in world.ripening)
        is_side_file, bound_to = require_name(world, user, folder, name, Making.ANY)
    vacancy = Vacancy(user, file, [], is_shown_aside=True) if is_shown else vacancy_of(world, user, file)
    limits = [] if is_shown else limits_of_renamed_file(world, user, file, folder, name, replaced)
    unspecified_if(is_shown and source.route)
    if replaced:
        remove(world, user, replaced.node)
    vacate(world, vacancy, source)
    world.move(file, folder.node, name)
    file.limits += limits
    if file.is_side_file:
        recast(world, user, file, is_side_file, bound_to)
    return DONE


def is_only_shown(world: World, user: str, source: Place, folder: Place, name: str) -> bool:
    """Whether the rename can be nothing but the first half of a save."""
    file = source.node
    if file.is_side_file or folder.node is not file.parent or world.lacks(user, "Write", source):
        return False
    if is_listed_backup(name, file.name):
        return True
    if not world.lacks(user, "Rename", source) or is_ordinary_beside(name, file.name):
        return False
    unspecified_if(is_marked(file.name))
    if is_temp(name) or is_named_after(name, file.name):
        return True
    # So it is if the user has just made a temp file here, and the rules do not say which files look like one.
    unspecified_if(any(each.owner == user and each is not file for each in world.opened.get((user, folder.node), ())))
    return False


def limits_of_renamed_file(
    world: World, user: str, file: Node, folder: Place, name: str, replaced: Place | None
) -> list[Limit]:
    """Renaming a colleague's document adds none."""
    if file.owner != user:
        return []
    limits = limits_by_name(world, user, folder, name, file)
    vacancy = world.vacancies.get((folder.node, name))
    if vacancy and vacancy.file is not file:
        limits += successors_limits(world, user, folder.node, name)
    if replaced and replaced.node.is_side_file:
        limits += vacancy_of(world, user, replaced.node).legacy
    return limits + (limits_from(world, file) if file.bound_to else [])


def recast(world: World, user: str, file: Node, is_side_file: bool, bound_to: Node | None) -> None:
    file.is_side_file, file.bound_to, file.acl = is_side_file, bound_to, creators_acl(user)
    world.ripening = [each for each in world.ripening if each is not file] + [file] * (is_side_file and not bound_to)


def require_taking(world: World, user: str, source: Place) -> None:
    refuse_if(EACCES=world.lacks(user, "ReadFile", source) or not may_delete(world, user, source))


def save_over(world: World, user: str, source: Place, target: Place) -> str:
    require_taking(world, user, source)
    require_write(world, user, target)
    dissolve(world, user, source, target.node)
    target.node.add_version(Version(user, source.node.versions[-1].text))
    return DONE


def dissolve(world: World, user: str, source: Place, document: Node) -> None:
    """The file becomes the document's new version."""
    file = source.node
    vacate(world, vacancy_of(world, user, file), source)
    document.mode = None
    # `rsync -X` sets the metadata on the file that it then renames.
    document.metadata |= file.metadata
    if len(file.versions) > 1 or file.originals or file.trashed_originals or world.links_to(file):
        remove(world, user, file)
    else:
        world.detach(file)
