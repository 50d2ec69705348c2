"""Acts as other users without starting a process for each call."""

import contextlib
import ctypes

ROOT = "root"
STRANGER = "stranger"
USERS = ("ann", "bob", "cay", "dan", "eve", "fay", "gus", "hal")
UIDS = {ROOT: 0, STRANGER: 61999} | {name: 61001 + index for index, name in enumerate(USERS)}

LIBC = ctypes.CDLL(None, use_errno=True)


def acting_uid() -> int:
    """Setting an invalid uid only tells the present one."""
    return int(LIBC.setfsuid(-1))


class Acting(contextlib.AbstractContextManager[None]):
    """Makes this thread's file operations those of `user`: FUSE reports the filesystem uid, which is per thread."""

    def __init__(self, user: str) -> None:
        self.uid = UIDS[user]
        self.before = 0

    def __enter__(self) -> None:
        self.before = LIBC.setfsuid(self.uid)

    def __exit__(self, *_: object) -> None:
        LIBC.setfsuid(self.before)
