"""Every kind of step, with its meaning in the model and on the drive."""

import json
import os
from collections.abc import Callable
from typing import NamedTuple

from . import commands, companions, deleting, files, making, past, renaming, saves, space, trash
from . import mounted_files, mounted_saves, mounted_trash
from .outcome import DONE
from .space import given_room, needing_room

Meaning = Callable[..., str | tuple[str, ...]]


class FileVerb(NamedTuple):
    model: Meaning
    drive: Callable[..., str | None]
    # Its path is one in the view of the mark.
    is_past: bool = False


class CommandVerb(NamedTuple):
    model: Meaning
    # Numbers in braces are the step's arguments. Those that are not named follow at the end.
    words: str
    result: Callable[[str], str] = lambda _: DONE


class MarkVerb(NamedTuple):
    """Takes the mark, or rolls back to it."""

    model: Meaning


def history(output: str) -> str:
    return str([(version["author"], version["size"]) for version in json.loads(output)])


def trashed_names(output: str) -> str:
    items = [item for item in json.loads(output) if item["kind"] in ("folder", "document")]
    return str(sorted(os.path.basename(item["path"]) for item in items))


def figures(output: str) -> str:
    report = json.loads(output)
    whole = [report[figure] for figure in space.FIGURES]
    by_user = {each["user"]: [each[figure] for figure in space.FIGURES] for each in report["users"]}
    return space.in_words(by_user, whole) if report["total"] == sum(whole) else output


VERBS: dict[str, FileVerb | CommandVerb | MarkVerb] = {
    "stat": FileVerb(files.stat, mounted_files.stat),
    "lstat": FileVerb(files.lstat, mounted_files.lstat),
    "mode": FileVerb(files.mode, mounted_files.mode),
    "id": FileVerb(files.identify, mounted_files.identify),
    "rights": FileVerb(files.rights, mounted_files.rights),
    "access": FileVerb(files.access, mounted_files.access),
    "list": FileVerb(files.listdir, mounted_files.listdir),
    "readlink": FileVerb(files.readlink, mounted_files.readlink),
    "read": FileVerb(files.read, mounted_files.read),
    "overwrite": FileVerb(needing_room(files.overwrite), mounted_files.overwrite),
    "append": FileVerb(needing_room(files.append), mounted_files.append),
    "patch": FileVerb(needing_room(files.patch), mounted_files.patch),
    "truncate": FileVerb(needing_room(files.truncate), mounted_files.truncate),
    "open-unchanged": FileVerb(needing_room(files.open_unchanged), mounted_files.open_unchanged),
    "chmod": FileVerb(files.chmod, mounted_files.chmod),
    "touch": FileVerb(files.touch, os.utime),
    "setxattr": FileVerb(files.setxattr, mounted_files.setxattr),
    "removexattr": FileVerb(files.removexattr, os.removexattr),
    "xattrs": FileVerb(files.xattrs, mounted_files.xattrs),
    "create": FileVerb(needing_room(making.create), mounted_files.create),
    "mkdir": FileVerb(needing_room(files.mkdir), os.mkdir),
    "symlink": FileVerb(needing_room(files.symlink), mounted_files.symlink),
    "unlink": FileVerb(deleting.unlink, os.unlink),
    "rmdir": FileVerb(deleting.rmdir, os.rmdir),
    "rename": FileVerb(renaming.rename, os.rename),
    "save": FileVerb(given_room(saves.save), mounted_saves.save),
    "recreate": FileVerb(given_room(saves.recreate), mounted_files.recreate),
    "read-version": FileVerb(companions.read_version, mounted_files.read_version),
    "list-originals": FileVerb(companions.list_originals, mounted_files.list_originals),
    "read-original": FileVerb(companions.read_original, mounted_files.read_original),
    "write-original": FileVerb(needing_room(companions.write_original), mounted_files.write_original),
    "delete-original": FileVerb(companions.delete_original, mounted_files.delete_original),
    "acl-xattr": FileVerb(commands.acl_xattr, mounted_files.acl_xattr),
    "acl-set": CommandVerb(commands.acl_set, "acl set {0}"),
    "acl-unset": CommandVerb(commands.acl_unset, "acl unset {0}"),
    "acl-inherit": CommandVerb(commands.acl_inherit, "acl inherit {0}"),
    "member": CommandVerb(commands.member, "member"),
    "link": CommandVerb(needing_room(commands.link), "link {0} {1}"),
    "can": CommandVerb(commands.can, "can {1} {2} {0}"),
    "checkout": CommandVerb(commands.checkout, "checkout {0}"),
    "checkin": CommandVerb(commands.checkin, "checkin {0}"),
    "break": CommandVerb(commands.break_checkout, "checkout {0} --break"),
    "versions": CommandVerb(commands.versions, "versions {0} --json", history),
    "restore": CommandVerb(needing_room(commands.restore), "restore {0}"),
    "trash-list": CommandVerb(trash.trash_list, "trash list --json", trashed_names),
    "trash-restore": CommandVerb(trash.trash_restore, "trash restore {0}"),
    "trash-purge": CommandVerb(trash.trash_purge, "trash purge {0}"),
    "desktop-trash": FileVerb(trash.desktop_trash, mounted_trash.desktop_trash),
    "desktop-list": FileVerb(trash.desktop_list, mounted_trash.desktop_list),
    "usage": CommandVerb(space.usage, "usage {0} --by user --json", figures),
    "quota-zero": CommandVerb(space.quota_zero, "quota set {0} 0"),
    "quota-unset": CommandVerb(space.quota_unset, "quota unset {0}"),
    "mark": MarkVerb(past.mark),
    "list-then": FileVerb(past.list_then, mounted_files.listdir, is_past=True),
    "read-then": FileVerb(past.read_then, mounted_files.read, is_past=True),
    "rollback": MarkVerb(past.rollback),
}
