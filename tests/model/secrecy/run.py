"""Runs programs on one store, each in a folder of its own, so that one wait serves for the timers of all."""

import collections
import contextlib
import os
import random
import shutil
import time

from testbed.content import write_file
from testbed.drive import Drive, Fault
from testbed.identity import Acting

from ..mounted_files import NEW, acl_xattr
from .program import Program
from .scene import ACTOR, WATCHER, create_store
from .watcher import Sightings, Watcher

MOST_PER_STORE = 200
PER_CRASH = 4
MOST_CALLS = 14
LONGEST_WAIT = 120
HANG = 1200


class Round:
    def __init__(self, drive: Drive, seeds: range, counts: collections.Counter[str], keep_going: bool) -> None:
        self.drive, self.seeds, self.counts, self.keep_going = drive, seeds, counts, keep_going
        self.random = random.Random(seeds.start)
        self.watcher = Watcher(drive)
        self.programs: dict[int, Program] = {}
        # For each program, the seconds that followed its calls.
        self.seconds: dict[int, set[int]] = collections.defaultdict(set)
        self.seen: set[bytes] = set()
        self.leaking: set[int] = set()

    def play(self) -> None:
        """A crash stops every timer, so the crashes come first."""
        create_store(self.drive)
        crashing = len(self.seeds) // 3
        for start in range(0, crashing, PER_CRASH):
            self.crash([self.start(seed) for seed in self.seeds[:crashing][start : start + PER_CRASH]])
        paused = []
        for seed in self.seeds[crashing:]:
            self.advance([program := self.start(seed)])
            if self.random.random() < 0.3:
                paused.append(program)
            else:
                program.exit()
        self.scan_past()
        self.await_timers()
        for program in paused:
            program.log.append("(a pause of over 10 s)")
            self.advance([program])
            program.exit()
        self.unmount()
        self.scan_all("after a clean unmount")
        self.scan_past()
        self.watcher.restore_trash()
        self.scan_all(f"after {WATCHER} restored from the trash")

    def start(self, seed: int) -> Program:
        self.programs[seed] = Program(self.drive.path, seed)
        return self.programs[seed]

    def advance(self, programs: list[Program]) -> None:
        """The programs take turns and stop together, so that a crash finds each just after its last call."""
        lengths = [program.random.randint(2, MOST_CALLS) for program in programs]
        for left in range(max(lengths), 0, -1):
            for program in (program for program, length in zip(programs, lengths) if length >= left):
                try:
                    program.step()
                except OSError as error:
                    raise Fault(f"{error}\n{story(program)}") from error
                self.seconds[program.seed].add(int(time.time()) + 1)
                self.scan(program, "after the last call")

    def crash(self, programs: list[Program]) -> None:
        self.advance(programs)
        self.drive.kill()
        self.counts["crashes"] += 1
        for program in programs:
            program.promise.crashed()
            program.log.append("(the daemon is killed, and the store mounted again)")
            while program.handles:
                with contextlib.suppress(OSError):
                    os.close(program.handles.pop().descriptor)
        self.drive.mount()
        for program in programs:
            self.scan(program, "after the crash")

    def await_timers(self) -> None:
        """A private side file that is made last becomes a document last, however slow the machine is."""
        folder = f"{self.drive.path}/timer"
        os.mkdir(folder)
        acl_xattr(folder, f"user:{ACTOR}=CreateDoc", f"user:{WATCHER}=Read")
        with Acting(ACTOR):
            write_file(f"{folder}/lunch.tmp", NEW, b"soup")
        end = time.monotonic() + LONGEST_WAIT
        self.scan_all("while the timers ran")
        while not is_shown(f"{folder}/lunch.tmp"):
            if time.monotonic() > end:
                raise Fault(f"a private side file was no document after {LONGEST_WAIT} s")
            time.sleep(0.25)
        self.scan_all("after the timers")

    def unmount(self) -> None:
        for program in self.programs.values():
            program.promise.unmounting()
        self.drive.unmount()
        self.drive.run("check", self.drive.store)
        self.drive.mount()

    def scan_all(self, moment: str) -> None:
        for program in self.programs.values():
            self.scan(program, moment)
        self.judge(self.watcher.scan_trash(again=True), moment)

    def scan_past(self) -> None:
        for seed, program in self.programs.items():
            known = {program.scene.document, *program.promise.files, *program.promise.former}
            self.judge(self.watcher.scan_past(program.scene.folder, known, self.seconds[seed]), "in the past")

    def scan(self, program: Program, moment: str) -> None:
        known = {program.scene.document, *program.promise.files}
        self.judge(self.watcher.scan_folder(program.scene.folder, known) | self.watcher.scan_trash(), moment)
        self.counts["scans"] += 1

    def judge(self, sightings: Sightings, moment: str) -> None:
        self.seen.update(sightings)
        for mark, path in sightings.items():
            program = self.programs[int(mark[1:].split(b":")[0])]
            program.promise.catch_up()
            if mark in program.promise.excluded or program.seed in self.leaking:
                continue
            self.leaking.add(program.seed)
            where = path.removeprefix(self.drive.path)
            print(f"# Leak: {WATCHER} read {mark.decode()} in {where!r} {moment}.\n{story(program)}", flush=True)
            if not self.keep_going:
                raise Fault("bytes of a narrower document reached a user who may not read it")

    def add_up(self) -> None:
        self.counts.update(leaks=len(self.leaking), seen=len(self.seen))
        for each in self.programs.values():
            self.counts.update(calls=each.calls, refused=each.refused, marks=each.marks)
            self.counts.update(sequences=1, excluded=len(each.promise.excluded))


def is_shown(path: str) -> bool:
    with Acting(WATCHER):
        return os.path.exists(path)


def story(program: Program) -> str:
    title = f"# Seed {program.seed}: {program.scene.description}. It holds <{program.seed}:1>, and {ACTOR} calls:"
    return "\n    ".join((title, *program.log))


def run_sequences(drive: Drive, seeds: range, keep_going: bool) -> int:
    """Returns how many of them leaked."""
    counts: collections.Counter[str] = collections.Counter()
    try:
        for start in range(0, len(seeds), MOST_PER_STORE):
            current = Round(drive, seeds[start : start + MOST_PER_STORE], counts, keep_going)
            try:
                with drive.deadline(HANG):
                    current.play()
            finally:
                current.add_up()
                drive.discard()
                shutil.rmtree(drive.store)
    finally:
        print(
            "# {sequences} sequences, {leaks} with a leak; {calls} calls, {refused} refused; {crashes} crashes; "
            "{scans} scans\n# {marks} marks written, {excluded} of them excluded; {seen} were read".format_map(counts)
        )
    return counts["leaks"]
