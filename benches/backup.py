"""Whether `backup --update` follows the change and not the store: one change, on stores of two sizes."""

import json
import os
import shutil
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median

from hosts import project
from processes import Failure, acting_as, progress, wait_until_idle
from stall_stores import COLLEAGUE, OBJECTS, Site, filled_site
from stalls import BACK_ENDS
from tables import print_table, summary, verdict

DOCUMENT_BYTES = 16_000
# Of each kind: written in place, renamed, and new.
CHANGED = 10
# Ten times the store may cost this much more.
ALLOWANCE = 1.5


@dataclass
class Runs:
    seconds: list[float] = field(default_factory=list)
    sent: list[int] = field(default_factory=list)

    def back_up(self, site: Site, name: str, is_update: bool) -> None:
        wait_until_idle(site.drive.pid())
        os.sync()
        start = time.perf_counter()
        report = json.loads(site.drive.dmsfs("backup", site.drive.store, site.out / name, "--update", "--json"))
        self.seconds.append(time.perf_counter() - start)
        self.sent.append(report["transferred"])
        if report["updated"] != is_update or report["reread"] or report["versions"] < 2 * CHANGED:
            raise Failure(f"the backup is not of the kind that was to be measured: {report}")


def fill(site: Site) -> None:
    for number in range(site.size):
        path = site.inputs / f"tree/{number // 100}/{number}.bin"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(os.urandom(DOCUMENT_BYTES))
    site.shell('dmsfs import "$IN/tree" tree')


def change(site: Site, round_number: int) -> None:
    documents = sorted((project(site.drive) / "tree").glob("*/*.bin"))
    spread = documents[:: len(documents) // (2 * CHANGED)][: 2 * CHANGED]
    with acting_as(COLLEAGUE):
        for number, (written, renamed) in enumerate(zip(spread[::2], spread[1::2])):
            with written.open("ab") as file:
                file.write(b"example\n")
            renamed.rename(renamed.with_stem(renamed.stem + "r"))
            (project(site.drive) / f"new-{round_number}-{number}.bin").write_bytes(os.urandom(DOCUMENT_BYTES))


def compare(scratch: Path, size: int, shared: bool, rounds: int) -> tuple[Runs, Runs]:
    progress(f"backing up {size:,} documents")
    full, update = Runs(), Runs()
    with filled_site(scratch, replace(OBJECTS, name="backup", fill=fill), size, shared) as site:
        site.drive.dmsfs("backup", site.drive.store, site.out / "kept")
        for number in range(rounds):
            change(site, number)
            update.back_up(site, "kept", is_update=True)
            full.back_up(site, "fresh", is_update=False)
            shutil.rmtree(site.out / "fresh")
    return full, update


def measure(scratch: Path, back_ends: list[str], fraction: float, objects: int | None, rounds: int) -> None:
    for back_end in back_ends:
        large = max(objects or round(OBJECTS.large * BACK_ENDS[back_end] * fraction), 10 * 2 * CHANGED)
        results = {size: compare(scratch, size, back_end == "shared", rounds) for size in (large // 10, large)}
        rows = [
            [f"{size:,}", summary(full.seconds), summary(update.seconds),
             f"{median(full.sent) / 1e3:,.0f}", f"{median(update.sent) / 1e3:,.0f}"]
            for size, (full, update) in results.items()
        ]
        (small_full, small_update), (large_full, large_update) = results.values()
        full_time = median(large_full.seconds) / median(small_full.seconds)
        update_time = median(large_update.seconds) / median(small_update.seconds)
        full_bytes = median(large_full.sent) / median(small_full.sent)
        update_bytes = median(large_update.sent) / median(small_update.sent)
        rows.append(["Ratio", *(f"{ratio:.1f}" for ratio in (full_time, update_time, full_bytes, update_bytes))])
        rows.append([f"Target: at most {ALLOWANCE}", "", verdict(update_time <= ALLOWANCE),
                     "", verdict(update_bytes <= ALLOWANCE)])
        print_table(
            f"Backup of a {back_end} store after {CHANGED} documents each were written, renamed and added",
            ["Documents of 16 kB", "Full, ms", "Update, ms", "Full, kB sent", "Update, kB sent"], rows,
        )
