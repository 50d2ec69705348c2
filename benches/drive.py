"""A dmsfs store with an example company in it, driven through the command line."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from processes import Failure, run

FIRST_UID = 200_000
# The users that the jobs run as. Their rights come through group:design, org:engineering and role:author.
AUTHORS = [FIRST_UID + number for number in range(4)]
AUTHOR_ENTRY = "role:author=Write,CreateDoc,Delete,DeleteFol,Rename"


class Drive:
    def __init__(self, volume: Path, passthrough: bool = True, binary: str = "DMSFS_BIN") -> None:
        """`binary` is the variable that names the program."""
        self.binary = os.environ[binary]
        self.volume = volume
        self.store = volume / "store"
        self.top = volume / "drive"
        self.passthrough = passthrough
        self.is_mounted = False

    def dmsfs(self, *arguments: object) -> str:
        return run(self.binary, *arguments, DMSFS_STORE=self.store)

    def mount(self) -> None:
        self.dmsfs("mount", self.store, self.top, *([] if self.passthrough else ["-o", "no_passthrough"]))
        self.is_mounted = True

    def unmount(self) -> None:
        if self.is_mounted:
            self.dmsfs("unmount", self.top)
            self.is_mounted = False

    def remount(self) -> None:
        self.unmount()
        self.mount()

    def pid(self) -> int:
        status = json.loads(self.dmsfs("status", "--json"))
        if status["passthrough"] != self.passthrough:
            raise Failure(f"passthrough is {status['passthrough']} on {self.top}; it needs root and Linux 6.9")
        return int(status["pid"])

    def add_folder(self, path: str, *entries: str) -> Path:
        folder = self.top / path
        folder.mkdir()
        if entries:
            self.dmsfs("acl", "set", folder, *entries)
        return folder

    def import_directory(self, rows: list[str]) -> None:
        table = self.volume / "directory.csv"
        table.write_text("\n".join(["user,uid,groups,orgs,roles", *rows, ""]))
        self.dmsfs("directory", "import", table)


def staff(users: int, groups: int) -> list[str]:
    """Every user is in three teams, a department and a role."""
    rows = []
    for number in range(users):
        teams = "|".join(f"team{(number + step) % groups}" for step in (0, 3, 7))
        rows.append(f"example{number},{FIRST_UID + number},{teams},department{number % 20},duty{number % 10}")
    return rows


@contextmanager
def company_drive(volume: Path, users: int = 200, groups: int = 40, passthrough: bool = True,
                  binary: str = "DMSFS_BIN") -> Iterator[Drive]:
    drive = Drive(volume, passthrough, binary)
    drive.top.mkdir()
    drive.dmsfs("init", drive.store)
    drive.mount()
    try:
        drive.import_directory(staff(users, groups))
        for kind, name in [("group", "design"), ("group", "contractors"), ("org", "engineering"), ("role", "author")]:
            drive.dmsfs(kind, "add", name)
        drive.dmsfs("member", "add", "group:design", *(f"user:example{uid - FIRST_UID}" for uid in AUTHORS))
        drive.dmsfs("member", "add", "group:contractors", "user:example18", "user:example19")
        drive.dmsfs("member", "add", "org:engineering", "group:design")
        drive.dmsfs("member", "add", "role:author", "org:engineering")
        yield drive
    finally:
        drive.unmount()


def add_project(drive: Drive) -> Path:
    """A working folder under three levels of entries for all four types of holder."""
    drive.add_folder("projects", "role:everyone=Read", "role:duty9=ReadFile", "user:example10=Admin")
    drive.add_folder("projects/plant", AUTHOR_ENTRY, "org:department8=ReadFile", "group:contractors=NoAuth")
    return drive.add_folder("projects/plant/pump", "group:team15=Write", "group:team16=Read", "user:example11=Write")
