"""Kills the daemon, and cuts the power, while users write and rights change; then checks what the next mount shows."""

import argparse
import os
import random
import shutil
import sys
import threading
import time

from testbed.drive import Drive, Fault, scratch_drive

from .administrator import Administrator
from .disk import Disk
from .load import Load
from .writer import WATCHER, Writer

WRITERS = ("ann", "bob", "cay", "dan")
HANG = 240


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/crashes", description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="rounds of kill -9 (default 200)")
    parser.add_argument("--power-cuts", type=int, default=50, help="rounds with a power cut (default 50)")
    parser.add_argument("--seed", type=int, default=1, help="fixes each thread's choices, not how they interleave")
    parser.add_argument("--no-passthrough", action="store_true", help="use the ordinary I/O path")
    return parser.parse_args()


def kill_under_load(drive: Drive, loads: list[Load], chance: random.Random) -> None:
    """The moment is chosen by work done, so that a slow machine tests as much as a fast one."""
    crashing, dead = threading.Event(), threading.Event()
    goal = sum(load.finished for load in loads) + chance.randint(5, 120)
    threads = [threading.Thread(target=load.work, args=(crashing, dead)) for load in loads]
    for thread in threads:
        thread.start()
    try:
        while sum(load.finished for load in loads) < goal and all(thread.is_alive() for thread in threads):
            time.sleep(0.001)
        time.sleep(chance.random() * 0.005)
    finally:
        crashing.set()
        try:
            drive.kill()
        finally:
            dead.set()
            for thread in threads:
                thread.join()
    for load in loads:
        if load.error:
            raise Fault(f"before the crash: {load.error!r}") from load.error


def run_rounds(drive: Drive, disk: Disk | None, rounds: int, seed: int) -> None:
    title = "power cut" if disk else "kill"
    chance = random.Random(seed)
    with drive.deadline(HANG):
        drive.create((*WRITERS, WATCHER))
        if os.environ.get("BACK_END") == "shared":
            drive.unmount()
            drive.share()
            drive.mount()
        writers = [Writer(drive, user, seed, needs_sync=disk is not None) for user in WRITERS]
        administrator = Administrator(drive, seed)
    loads: list[Load] = [*writers, administrator]
    for number in range(1, rounds + 1):
        try:
            with drive.deadline(HANG):
                kill_under_load(drive, loads, chance)
                if disk:
                    disk.cut_power()
                drive.mount()
                for load in loads:
                    load.verify()
                drive.run("check", drive.store)
        except (Fault, OSError) as fault:
            raise Fault(f"{title} {number}, seed {seed}: {fault}") from fault
    with drive.deadline(HANG):
        drive.unmount()
    print(
        f"{rounds} {title}{'' if rounds == 1 else 's'} survived, "
        f"during {sum(writer.finished for writer in writers)} changes of documents and "
        f"{administrator.finished} of rights; {sum(writer.incomplete for writer in writers)} documents came back "
        f"without a change that was {'not synced' if disk else 'under way'}",
        flush=True,
    )


def main() -> None:
    options = parse_arguments()
    with scratch_drive(options.no_passthrough) as drive:
        if options.kills:
            run_rounds(drive, None, options.kills, options.seed)
            shutil.rmtree(drive.store)
        if options.power_cuts:
            disk = Disk(drive.space)
            drive.store = f"{disk.path}/store"
            try:
                run_rounds(drive, disk, options.power_cuts, options.seed)
            finally:
                drive.discard()
                disk.unmount()


try:
    main()
except Fault as fault:
    sys.exit(f"error: {fault}")
