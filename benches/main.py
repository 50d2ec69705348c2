"""The command line of scripts/bench. docs/performance.md describes the method."""

import argparse
import math
import os
import platform
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import backup
import decision
import hosts
import listing
import scale
import stalls
from comparison import Comparison
from jobs import JOBS, make_inputs
from processes import Failure
from stall_rows import ROWS
from stall_stores import KINDS
from systems import PEERS, SYSTEMS
from volumes import fresh_tmpfs

PARTS = ["jobs", "details", "scale", "hosts", "stalls", "backup"]
SCALE_WORK = ["decision", "listing", "store"]


def names_from(known: list[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = text.split(",")
        if unknown := [name for name in names if name not in known]:
            raise argparse.ArgumentTypeError(f"unknown name {unknown[0]!r}; choose from {', '.join(known)}")
        return [name for name in known if name in names]

    return parse


def add_stall_options(parser: argparse.ArgumentParser) -> None:
    names = [name for kind, rows in ROWS.items() for name in (kind.name, *(row.name for row in rows))]
    group = parser.add_argument_group("options of `stalls`", "`backup` takes --back-ends, --fraction and --objects too.")
    listed = "; ".join(f"{kind.name}: {', '.join(row.name for row in rows)}" for kind, rows in ROWS.items())
    group.add_argument("--rows", type=names_from(names), default=names, metavar="ROW,...",
                       help=f"rows, or a store's name for all its rows. {listed}")
    group.add_argument("--back-ends", type=names_from(list(stalls.BACK_ENDS)), default=list(stalls.BACK_ENDS),
                       metavar="NAME,...", help="local, shared; default: both")
    group.add_argument("--fraction", type=float, default=1, metavar="F", help="multiplies the default sizes")
    for kind in KINDS:
        group.add_argument(f"--{kind.name}", type=int, metavar="N", help=(
            f"the large size; default: {kind.large}, and {kind.large * stalls.BACK_ENDS['shared']:.0f} if shared"))


def chosen_sizes(arguments: argparse.Namespace) -> dict[str, int]:
    return {kind.name: size for kind in KINDS if (size := getattr(arguments, kind.name)) is not None}


def parse_arguments() -> argparse.Namespace:
    work = [job.name for job in JOBS] + SCALE_WORK
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Measures dmsfs; prints Markdown tables.",
                                     allow_abbrev=False)
    parser.add_argument("parts", nargs="*", metavar="PART", type=names_from(PARTS),
                        help="jobs (the default), details, scale, hosts, stalls or backup")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="default: 3")
    parser.add_argument("--only", type=names_from(work), default=work, metavar="JOB,...", help=", ".join(work))
    parser.add_argument("--on", type=names_from(list(SYSTEMS)), metavar="SYSTEM,...", help=", ".join(SYSTEMS))
    parser.add_argument("--documents", type=int, default=1_000_000, metavar="N", help="in the large store of `scale`")
    parser.add_argument("--needs", action="store_true", help=argparse.SUPPRESS)
    add_stall_options(parser)
    arguments = parser.parse_args()
    arguments.parts = [part for parts in arguments.parts for part in parts] or ["jobs"]
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    if arguments.documents <= 0 or arguments.documents % 100_000:
        parser.error("--documents must be a multiple of 100000")
    if "scale" not in arguments.parts and set(arguments.only) <= set(SCALE_WORK):
        parser.error(f"{', '.join(arguments.only)} belongs to the part `scale`")
    if arguments.parts == ["scale"] and not set(arguments.only) & set(SCALE_WORK):
        parser.error(f"the part `scale` has only {', '.join(SCALE_WORK)}")
    if not 0 < arguments.fraction < math.inf:
        parser.error("--fraction must be a number above 0")
    for kind in KINDS:
        if (size := chosen_sizes(arguments).get(kind.name, kind.least)) < kind.least or size % 10:
            parser.error(f"--{kind.name} must be a multiple of 10, and at least {kind.least}")
    return arguments


def needs(arguments: argparse.Namespace) -> list[str]:
    """What scripts/bench must provide for this run."""
    parts = set(arguments.parts)
    wanted = {
        "peers": bool(parts - {"stalls", "backup"}),
        "servers": "hosts" in parts or (bool(parts & {"stalls", "backup"}) and "shared" in arguments.back_ends),
    }
    return [need for need, is_wanted in wanted.items() if is_wanted]


def print_heading() -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 2**30
    print(f"`{shlex.join(['scripts/bench', *sys.argv[1:]])}` on {os.cpu_count()} cores of",
          f"{model[1] if model else platform.machine()}, {memory:.0f} GiB, Linux {platform.release()};",
          f"load {os.getloadavg()[0]:.1f} at the start.")


def compare(arguments: argparse.Namespace, scratch: Path) -> None:
    jobs = [job for job in JOBS if job.name in arguments.only]
    if not jobs:
        return
    usual = arguments.on or ["ext4", *PEERS, "floor", "dmsfs"]
    with fresh_tmpfs(scratch / "inputs") as inputs:
        make_inputs(inputs, jobs)
        if "jobs" in arguments.parts:
            warm = Comparison(jobs, usual, inputs)
            warm.measure(scratch, arguments.rounds)
            warm.print_times("Jobs")
            warm.print_ratios("dmsfs")
            warm.print_ratios("floor")
            warm.print_cpu()
        if "details" in arguments.parts:
            if reading := [job for job in jobs if job.reads]:
                cold = Comparison(reading, usual, inputs, cold=True)
                cold.measure(scratch, arguments.rounds)
                cold.print_times("Cold runs")
                cold.print_ratios("dmsfs", judged=False)
            paths = Comparison(jobs, arguments.on or ["ext4", "mergerfs", "dmsfs", "no-passthrough"], inputs)
            paths.measure(scratch, arguments.rounds)
            paths.print_times("With and without passthrough")
            paths.print_ratios("no-passthrough", judged=False)
            paths.print_cpu()


def measure(arguments: argparse.Namespace, scratch: Path) -> None:
    if "jobs" in arguments.parts or "details" in arguments.parts:
        compare(arguments, scratch)
    if "scale" in arguments.parts:
        if "decision" in arguments.only:
            decision.measure(scratch)
        if "listing" in arguments.only:
            listing.measure(scratch, arguments.documents // 10, arguments.rounds)
        if "store" in arguments.only:
            scale.measure(scratch, arguments.documents, arguments.rounds)
    if "hosts" in arguments.parts:
        hosts.measure(scratch, arguments.rounds)
    if "stalls" in arguments.parts:
        stalls.measure(scratch, arguments.back_ends, arguments.rows, arguments.fraction, chosen_sizes(arguments))
    if "backup" in arguments.parts:
        backup.measure(scratch, arguments.back_ends, arguments.fraction, arguments.objects, arguments.rounds)


def main() -> None:
    arguments = parse_arguments()
    if arguments.needs:
        print(*needs(arguments))
        return
    os.umask(0o022)
    # Unmount on the way out, as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print_heading()
    scratch = Path(tempfile.mkdtemp(prefix="dmsfs-bench.", dir=os.environ.get("TMPDIR", "/var/tmp")))
    scratch.chmod(0o755)
    try:
        measure(arguments, scratch)
    except (Failure, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("error: interrupted")
    finally:
        if any(scratch.iterdir()):
            print(f"warning: {scratch} is left over; unmount what is in it and delete it", file=sys.stderr)
        else:
            scratch.rmdir()


if __name__ == "__main__":
    main()
