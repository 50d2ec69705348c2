"""The stores that the rows of `stalls` run on. Each is large in one respect, so growth has one cause."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from drive import AUTHORS, FIRST_UID, Drive, add_project, company_drive
from hosts import ask_server, project, set_up
from processes import run, shell

OWNER, COLLEAGUE, ROOT = AUTHORS[0], AUTHORS[1], 0
FEWEST_USERS = 20
HOLDER_TYPES = ["group", "org", "role"]
EVERYBODY = '''$(sed 's/^/user:/' "$IN/names")'''


@dataclass(frozen=True)
class Site:
    drive: Drive
    size: int

    @property
    def inputs(self) -> Path:
        return self.drive.volume / "inputs"

    @property
    def out(self) -> Path:
        return self.drive.volume / "out"

    def shell(self, script: str, uid: int = ROOT) -> None:
        """Runs in the working folder, with the output in $OUT/printed."""
        shell(f'{{ {script}\n}} >"$OUT/next"; mv "$OUT/next" "$OUT/printed"', uid, project(self.drive),
              PATH=f"{self.drive.volume / 'bin'}:{os.environ['PATH']}", DMSFS_STORE=self.drive.store,
              TOP=self.drive.top, IN=self.inputs, OUT=self.out, SIZE=self.size)


def write_tree(site: Site, entry: str) -> None:
    """Folders of 100 documents, and the text for `acl apply` that gives each document the entry."""
    names = [f"{number // 100}/{number}.txt" for number in range(site.size)]
    for name in names:
        path = site.inputs / "tree" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"example {name}\n")
    (site.inputs / "acl").write_text("".join(f"[{name}]\n{entry}\n" for name in names))


def fill_objects(site: Site) -> None:
    write_tree(site, "group:team5=Read")
    site.shell('dmsfs import "$IN/tree" tree')


def fill_bytes(site: Site) -> None:
    block = os.urandom(10**6)
    with (site.inputs / "large").open("wb") as file:
        for _ in range(site.size):
            file.write(block)
    site.shell('cp "$IN/large" large', OWNER)


def fill_grants(site: Site) -> None:
    write_tree(site, "user:example1=ReadFile")
    site.shell('dmsfs import "$IN/tree" tree; dmsfs acl inherit tree off; dmsfs acl set tree user:example0=Admin')
    site.shell('dmsfs acl apply tree "$IN/acl"')


def fill_versions(site: Site) -> None:
    site.shell('for ((n = 0; n < SIZE; n++)); do echo "version $n" >plan.txt; done', OWNER)


def fill_users(site: Site) -> None:
    """All are in one holder of each type. The system's files name them too, in a further group."""
    names = [f"example{number}" for number in range(site.size)]
    (site.inputs / "names").write_text("\n".join(names) + "\n")
    (site.inputs / "passwd").write_text(
        "".join(f"{name}:x:{uid}:{FIRST_UID}::/:\n" for uid, name in enumerate(names, FIRST_UID)))
    (site.inputs / "group").write_text(f"synced:x:{FIRST_UID}:{','.join(names)}\n")
    (site.inputs / "sync.toml").write_text(
        f'source = "system"\nmin-id = {FIRST_UID}\nmax-id = {FIRST_UID + site.size}\n'
        f'passwd-file = "{site.inputs}/passwd"\ngroup-file = "{site.inputs}/group"\n')
    for holder in HOLDER_TYPES:
        site.shell(f"dmsfs {holder} add all; dmsfs member add {holder}:all {EVERYBODY}")
    site.shell('dmsfs directory export >"$IN/staff.csv"')
    site.shell("mkdir news; echo example >news/plan.txt", OWNER)
    site.shell("dmsfs acl set news group:all=ReadFile org:all=Read role:all=Read")


@dataclass(frozen=True)
class Kind:
    name: str
    unit: str
    large: int
    least: int
    """The smallest large size whose tenth still makes a store that the rows can run on."""
    fill: Callable[[Site], None]


OBJECTS = Kind("objects", "documents", 40_000, 10, fill_objects)
BYTES = Kind("megabytes", "MB", 2_000, 10, fill_bytes)
GRANTS = Kind("grants", "grants", 4_000, 10, fill_grants)
VERSIONS = Kind("versions", "versions", 4_000, 20, fill_versions)
USERS = Kind("users", "users", 20_000, 10 * FEWEST_USERS, fill_users)
KINDS = [OBJECTS, BYTES, GRANTS, VERSIONS, USERS]


@contextmanager
def filled_site(scratch: Path, kind: Kind, size: int, shared: bool) -> Iterator[Site]:
    name = f"{kind.name}{size}"
    volume = scratch / name
    with ExitStack() as undo:
        (volume / "bin").mkdir(parents=True)
        undo.callback(run, "rm", "-rf", "--one-file-system", volume)
        # The example users may be unable to reach the build.
        shutil.copy(os.environ["DMSFS_BIN"], volume / "bin/dmsfs")
        site = Site(undo.enter_context(company_drive(volume, size if kind is USERS else FEWEST_USERS)), size)
        site.inputs.mkdir()
        site.out.mkdir()
        site.out.chmod(0o777)
        site.drive.dmsfs("acl", "set", add_project(site.drive), "user:example0=Admin")
        kind.fill(site)
        if shared:
            ask_server(f"CREATE DATABASE {name}")
            site.drive.unmount()
            set_up("migrate", site.drive.store, "--catalog", f"{os.environ['CATALOG_SERVER']}/{name}",
                   "--content", f"s3://example/{name}")
            site.drive.mount()
        yield site
