"""The real drive's trash, used as the freedesktop.org specification tells a file manager to."""

import contextlib
import os
import re
from urllib.parse import quote, unquote

from testbed.identity import acting_uid

from .mounted_files import create, read


def trash_of(top: str) -> str:
    return f"{top}.Trash-{acting_uid()}"


def desktop_trash(top: str, path: str, name: str) -> None:
    os.lstat(path)
    info = f"{trash_of(top)}/info/{name}.trashinfo"
    create(info, f"[Trash Info]\nPath={quote(path.removeprefix(top))}\nDeletionDate=2026-01-01T12:00:00\n")
    try:
        os.rename(path, f"{trash_of(top)}/files/{name}")
    except OSError:
        os.unlink(info)
        raise


def desktop_list(top: str) -> str:
    items = []
    for entry in os.scandir(f"{trash_of(top)}/files"):
        if entry.is_symlink():
            continue
        (path,) = re.findall("^Path=(.*)$", read(f"{trash_of(top)}/info/{entry.name}.trashinfo"), re.MULTILINE)
        if "@dms/originals/" in unquote(path):
            continue
        content = ""
        with contextlib.suppress(PermissionError, IsADirectoryError):
            content = read(entry.path)
        items.append((os.path.basename(unquote(path)), content))
    return str(sorted(items))
