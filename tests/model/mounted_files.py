"""File operations on the real drive. Each gives its result in the model's words."""

import ctypes
import os
import re
import stat as modes

from testbed.content import read_file, write_file
from testbed.identity import LIBC, UIDS

from .names import WAYS
from .outcome import DONE

NAMES = {uid: name for name, uid in UIDS.items()}
AT_FDCWD = -100
AT_EACCESS = 0x200
NEW = os.O_CREAT | os.O_EXCL


def describe(status: os.stat_result) -> str:
    owner = NAMES.get(status.st_uid, status.st_uid)
    if modes.S_ISREG(status.st_mode):
        return f"document of {owner}, size {status.st_size}"
    return f"folder of {owner}, {status.st_nlink} link" if modes.S_ISDIR(status.st_mode) else "symlink"


def resolve(path: str) -> str:
    """Follows a last symlink as an editor does, to find the folder in which to save."""
    os.stat(path)
    while os.path.islink(path):
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return path


def stat(path: str) -> str:
    return describe(os.stat(path))


def lstat(path: str) -> str:
    return describe(os.lstat(path))


def mode(path: str) -> str:
    return f"{modes.S_IMODE(os.stat(path).st_mode):o}"


def identify(path: str) -> str:
    return os.getxattr(path, "user.dms.id").decode()


def rights(path: str) -> str:
    return ",".join(sorted(re.findall(r"\w+", os.getxattr(path, "user.dms.rights").decode())))


def access(path: str, wanted: str) -> str:
    # os.access drops the errno. Without AT_EACCESS the kernel would ask on behalf of the real uid.
    if LIBC.faccessat(AT_FDCWD, os.fsencode(path), os.W_OK if wanted == "w" else os.R_OK, AT_EACCESS) != 0:
        raise OSError(ctypes.get_errno(), "access")
    return DONE


def listdir(path: str) -> str:
    return str(sorted(os.listdir(path)))


def readlink(path: str) -> str:
    target = os.readlink(path)
    route = re.fullmatch(r"(?:\.\./)+\.dms/links/[^/]+/([^/]+)", target)
    return f"route to {route[1]}" if route else target


def read(path: str) -> str:
    return read_file(path).decode(errors="replace")


def overwrite(path: str, text: str) -> None:
    write_file(path, os.O_TRUNC, text.encode())


def append(path: str, text: str) -> None:
    write_file(path, os.O_APPEND, text.encode())


def patch(path: str, text: str) -> None:
    write_file(path, 0, text.encode())


def truncate(path: str, length: str) -> None:
    os.truncate(path, int(length))


def open_unchanged(path: str) -> None:
    write_file(path, 0, b"")


def chmod(path: str, bits: str) -> None:
    os.chmod(path, int(bits, 8))


def setxattr(path: str, key: str, value: str) -> None:
    os.setxattr(path, key, value.encode())


def acl_xattr(path: str, *words: str) -> None:
    setxattr(path, "user.dms.acl", "\n".join(words).replace("inherit-off", "inherit off"))


def xattrs(path: str) -> str:
    return str(sorted((key, os.getxattr(path, key).decode()) for key in os.listxattr(path)))


def create(path: str, text: str, way: str = "exclusive") -> None:
    flags, bits = WAYS[way]
    with open(os.open(path, flags, bits), "wb", buffering=0) as file:
        file.write(text.encode())


def symlink(path: str, target: str) -> None:
    os.symlink(target, path)


def recreate(path: str, text: str) -> None:
    path = resolve(path)
    os.unlink(path)
    create(path, text)


def read_version(path: str, number: str) -> str:
    path = resolve(path)
    version = f"{path}@dms/versions/{number}{os.path.splitext(path)[1]}"
    return f"{read(version)} by {NAMES.get(os.stat(version).st_uid)}"


def list_originals(path: str) -> str:
    return listdir(f"{resolve(path)}@dms/originals")


def read_original(path: str, name: str) -> str:
    return read(f"{resolve(path)}@dms/originals/{name}")


def write_original(path: str, name: str, text: str) -> None:
    write_file(f"{resolve(path)}@dms/originals/{name}", os.O_CREAT | os.O_TRUNC, text.encode())


def delete_original(path: str, name: str) -> None:
    os.unlink(f"{resolve(path)}@dms/originals/{name}")
