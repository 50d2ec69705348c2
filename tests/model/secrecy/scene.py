"""A folder with a document that the watcher may not read, and a user whose program works on it."""

import os
import random
from dataclasses import dataclass

from testbed.content import write_file
from testbed.drive import Drive

from ..mounted_files import NEW, acl_xattr
from ..rule import EVERYONE, INCLUDES

ACTOR, WATCHER, OTHER = "ann", "cay", "dan"
GROUP = "group:guests"
SUBFOLDER = "archive"
# The watcher reads this one, which shows that they would find a secret.
NOTICE, NOTICE_TEXT = "notice.md", b"for all to read"
# It may be narrower too, in the same way or in another, and holds no secret.
BYSTANDER = "other.md"

DOCUMENTS = ("plan.txt", "offer 2.xlsx", "part.FCStd", "ledger", ".env", "dump.tar.gz")
ACTORS_RIGHTS = (
    *("Admin", "Admin", "Write", "Write,CreateDoc", "Write,CreateDoc,Rename", "Write,CreateDoc,Delete"),
    *("Write,CreateDoc,Rename,DelChild", "Write,Rename,Delete"),
    *("ReadFile,CreateDoc", "ReadFile,CreateDoc,Rename,Delete"),
)
# With Write they read old versions, and with CreateDoc and DelChild they restore from the trash.
WATCHERS_RIGHTS = ("ReadFile", "Write,CreateDoc,DelChild", "Write,CreateDoc,DelChild", "Admin")


@dataclass
class Scene:
    folder: str
    document: str
    # The actor's, on the folder and on the document alike.
    rights: set[str]
    # A document that the watcher may read, though it is named after the narrower one: it is the older of the two.
    old_backup: str | None
    description: str


def create_store(drive: Drive) -> None:
    drive.create((ACTOR, WATCHER, OTHER))
    drive.run("group", "add", GROUP.removeprefix("group:"))
    drive.run("member", "add", GROUP, f"user:{WATCHER}")
    if os.environ.get("BACK_END") == "shared":
        drive.unmount()
        drive.share()
        drive.mount()


def set_scene(folder: str, chance: random.Random, secret: bytes) -> Scene:
    document, activities = chance.choice(DOCUMENTS), chance.choice(ACTORS_RIGHTS)
    holder = chance.choice((f"user:{WATCHER}", GROUP, EVERYONE))
    actor = f"user:{ACTOR}={activities}"
    # The actor would share in what everyone has.
    above = [actor, f"{holder}={'ReadFile' if holder == EVERYONE else chance.choice(WATCHERS_RIGHTS)}"]
    narrowings = (f"{holder}=NoAuth", f"user:{WATCHER}=NoAuth", f"{holder}=Read", f"inherit-off {actor}")
    # A group's NoAuth outranks a role's entry, but not a user's.
    narrowing = chance.choice((*narrowings, f"{GROUP if holder == EVERYONE else holder}=NoAuth")).split()
    os.mkdir(folder)
    acl_xattr(folder, *above)
    os.mkdir(f"{folder}/{SUBFOLDER}")
    write_file(f"{folder}/{NOTICE}", NEW, NOTICE_TEXT)
    old_backup = f"{document}.bak" if chance.random() < 0.15 else None
    for name in filter(None, (old_backup, BYSTANDER, document)):
        write_file(f"{folder}/{name}", NEW, secret if name == document else b"")
    acl_xattr(f"{folder}/{document}", *narrowing)
    others = chance.choice(("", f"user:{OTHER}=NoAuth", " ".join(narrowing))).split()
    acl_xattr(f"{folder}/{BYSTANDER}", *others)
    description = f"the folder has {' '.join(above)}, and {document!r} has {' '.join(narrowing)}"
    description += f"; {BYSTANDER!r} has {' '.join(others)}" if others else ""
    description += f"; {old_backup!r} is older" if old_backup else ""
    rights = {each for activity in activities.split(",") for each in INCLUDES[activity]}
    return Scene(folder, document, rights, old_backup, description)
