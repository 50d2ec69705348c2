"""The filesystems that are compared, each set up on an empty volume."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from drive import add_project, company_drive
from processes import Failure
from volumes import unmount

MERGERFS_CACHED = "cache.files=auto-full,cache.entry=60,cache.attr=60,cache.readdir=true,xattr=nosys"
PEERS = ["bindfs", "mergerfs"]


@dataclass
class System:
    folder: Path
    daemon: Callable[[], int | None] = lambda: None
    forget: Callable[[], None] = lambda: None
    """Empties what the daemon has cached, where it has a cache that outlasts the kernel's."""


def shared_folder(path: Path) -> Path:
    path.mkdir()
    path.chmod(0o777)
    return path


@contextmanager
def ext4(volume: Path) -> Iterator[System]:
    yield System(shared_folder(volume / "files"))


@contextmanager
def served_by(command: list[str], volume: Path) -> Iterator[System]:
    """Runs a daemon that takes a source folder and a mountpoint, and stays in the foreground."""
    source, mountpoint = shared_folder(volume / "files"), shared_folder(volume / "mount")
    # In a session of its own, so that Ctrl-C leaves the unmounting to us.
    daemon = subprocess.Popen([*command, source, mountpoint], stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        deadline = time.monotonic() + 30
        while not mountpoint.is_mount():
            if daemon.poll() is not None or time.monotonic() > deadline:
                raise Failure(f"{command[0]} did not mount {mountpoint}")
            time.sleep(0.01)
        try:
            yield System(mountpoint, lambda: daemon.pid)
        finally:
            unmount(mountpoint)
    finally:
        daemon.kill()
        daemon.wait()


def floor(volume: Path) -> AbstractContextManager[System]:
    return served_by([os.environ["FLOOR_BIN"]], volume)


@contextmanager
def dmsfs(volume: Path, passthrough: bool = True, binary: str = "DMSFS_BIN") -> Iterator[System]:
    with company_drive(volume, passthrough=passthrough, binary=binary) as drive:
        yield System(add_project(drive), drive.pid, drive.remount)


SYSTEMS: dict[str, Callable[[Path], AbstractContextManager[System]]] = {
    "ext4": ext4,
    "bindfs": partial(served_by, ["bindfs", "-f"]),
    "mergerfs": partial(served_by, ["mergerfs", "-f", "-o", f"allow_other,use_ino,minfreespace=1M,{MERGERFS_CACHED}"]),
    "floor": floor,
    "dmsfs": dmsfs,
    "no-passthrough": partial(dmsfs, passthrough=False),
    "release": partial(dmsfs, binary="RELEASED_BIN"),
}
