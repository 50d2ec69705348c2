"""Whether one user's command holds up another user, and how its cost grows with ten times the work."""

import re
import time
from dataclasses import dataclass
from pathlib import Path

from bystander import bystander
from processes import Failure, cpu_seconds, progress, run, timed
from stall_rows import ROWS, Row, discard
from stall_stores import Kind, Site, filled_site
from subcommands import require_all_covered
from tables import print_table, verdict

BACK_ENDS = {"local": 1.0, "shared": 0.05}
"""With the share of the usual sizes that each gets. Each small document costs a request to the S3 server."""
LONGEST_STALL = 0.1
GROWTH = 15
LEAST_MIB = 1.0
IDLE_SECONDS = 2.0
GLANCE = 0.1
LONGEST_AFTERMATH = 600


@dataclass(frozen=True)
class Idle:
    slowest: float
    cpu_share: float
    """What the daemon spends on the other user's calls alone."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    mib: float
    stall: float
    slowest_call: str


def peak_mib(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def cpu_share(pid: int, seconds: float) -> float:
    used = cpu_seconds(pid)
    time.sleep(seconds)
    return (cpu_seconds(pid) - used) / seconds


def start_afresh(site: Site) -> tuple[int, Path]:
    """Returns a daemon with no caches or spare memory, and an empty folder for the other user."""
    desk = site.drive.add_folder("projects/plant/desk")
    site.drive.remount()
    run("sync", "--file-system", site.drive.volume)
    return site.drive.pid(), desk


def clear_up(site: Site) -> None:
    """The other user's versions would else add up to more than the small store holds."""
    site.shell(discard('"$TOP/projects/plant/desk"'))
    run("find", site.out, "-mindepth", 1, "-delete")


def measure_idle(site: Site) -> Idle:
    pid, desk = start_afresh(site)
    with bystander(desk) as slowest:
        share = cpu_share(pid, IDLE_SECONDS)
    clear_up(site)
    return Idle(max(slowest.values()), share)


def await_aftermath(pid: int, idle: Idle) -> None:
    """The kernel reports a close after `close` has returned, so a command's work may only begin when it has ended."""
    deadline = time.monotonic() + LONGEST_AFTERMATH
    while cpu_share(pid, GLANCE) > idle.cpu_share + 0.1:
        if time.monotonic() > deadline:
            raise Failure(f"the daemon is still busy {LONGEST_AFTERMATH} s after the command")


def measure_row(site: Site, row: Row, idle: Idle) -> Cost:
    site.shell(row.before)
    pid, desk = start_afresh(site)
    with bystander(desk) as slowest:
        # This lowers the peak to what is resident now.
        Path(f"/proc/{pid}/clear_refs").write_text("5")
        start = peak_mib(pid)
        seconds = timed(lambda: site.shell(row.script, row.uid))
        ended, used = time.monotonic(), cpu_seconds(pid)
        await_aftermath(pid, idle)
    seconds += max(0, cpu_seconds(pid) - used - idle.cpu_share * (time.monotonic() - ended))
    mib = peak_mib(pid) - start
    site.shell(row.after)
    clear_up(site)
    call = max(slowest, key=lambda name: slowest[name])
    return Cost(seconds, max(0, mib), max(0, slowest[call] - idle.slowest), call)


def measure_size(scratch: Path, back_end: str, kind: Kind, size: int, rows: list[Row]) -> tuple[Idle, list[Cost]]:
    progress(f"building a {back_end} store with {size:,} {kind.unit}")
    with filled_site(scratch, kind, size, back_end == "shared") as site:
        idle = measure_idle(site)
        costs = []
        for row in rows:
            progress(row.name)
            costs.append(measure_row(site, row, idle))
    return idle, costs


def cells(row: Row, small: Cost, large: Cost) -> list[str]:
    both = small, large
    growths = large.seconds / small.seconds, max(large.mib, LEAST_MIB) / max(small.mib, LEAST_MIB)
    return [
        f"`{row.name}`",
        *(f"{cost.seconds * 1e3:,.0f}" for cost in both),
        *(f"{cost.mib:,.1f}" for cost in both),
        *(f"{cost.stall * 1e3:,.0f} {cost.slowest_call}" for cost in both),
        *(f"{growth:.1f}" for growth in growths),
        verdict(max(small.stall, large.stall) <= LONGEST_STALL),
        verdict(max(growths) <= GROWTH),
    ]


def compare_sizes(scratch: Path, back_end: str, kind: Kind, large: int, rows: list[Row]) -> None:
    sizes = large // 10, large
    (small_idle, small_costs), (large_idle, large_costs) = (
        measure_size(scratch, back_end, kind, size, rows) for size in sizes)
    header = [
        "Row", *(f"{figure}, {size:,}" for figure in ("ms", "MiB", "Stall in ms") for size in sizes),
        "Growth of time", "Of memory", f"Stall at most {LONGEST_STALL * 1e3:.0f} ms", f"Growth at most {GROWTH}",
    ]
    print_table(f"Stalls on a {back_end} store with {sizes[0]:,} and {sizes[1]:,} {kind.unit}", header,
                [cells(*costs) for costs in zip(rows, small_costs, large_costs)])
    print(f"\nOn the idle drives the slowest call took {small_idle.slowest * 1e3:.1f} and",
          f"{large_idle.slowest * 1e3:.1f} ms.", flush=True)


def measure(scratch: Path, back_ends: list[str], names: list[str], fraction: float, sizes: dict[str, int]) -> None:
    """A name is that of a row, or of a kind of store for all its rows."""
    require_all_covered()
    for back_end in back_ends:
        for kind, rows in ROWS.items():
            usual = max(kind.least, round(kind.large * BACK_ENDS[back_end] * fraction / 10) * 10)
            if chosen := [row for row in rows if row.name in names or kind.name in names]:
                compare_sizes(scratch, back_end, kind, sizes.get(kind.name, usual), chosen)
