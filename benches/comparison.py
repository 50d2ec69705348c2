"""Runs the jobs on several systems in turn, and holds the timings against the targets."""

import os
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from drive import AUTHORS
from jobs import Job
from processes import cpu_seconds, progress, shell, wait_until_idle
from systems import PEERS, SYSTEMS, System
from tables import print_table, summary, verdict
from volumes import drop_kernel_caches, fresh_ext4, touch_free_memory

OF_EXT4 = 1.15
OF_PEER = 0.5


class Comparison:
    def __init__(self, jobs: list[Job], systems: list[str], inputs: Path, cold: bool = False) -> None:
        self.jobs, self.systems, self.inputs, self.cold = jobs, systems, inputs, cold
        self.wall: dict[tuple[Job, str], list[float]] = defaultdict(list)
        self.cpu: dict[tuple[Job, str], list[float]] = defaultdict(list)

    def measure(self, scratch: Path, rounds: int) -> None:
        for number in range(rounds):
            progress(f"round {number + 1} of {rounds} on {', '.join(self.systems)}")
            with ExitStack() as stack:
                running = [
                    (name, stack.enter_context(SYSTEMS[name](stack.enter_context(fresh_ext4(scratch / name)))))
                    for name in self.systems
                ]
                for turn, job in enumerate(self.jobs, number):
                    first = turn % len(running)
                    for name, system in running[first:] + running[:first]:
                        self._measure_once(job, name, system)

    def _measure_once(self, job: Job, name: str, system: System) -> None:
        shell(job.before, AUTHORS[0], system.folder, INPUTS=self.inputs)
        if self.cold:
            system.forget()
        pid = system.daemon()
        if pid:
            wait_until_idle(pid)
        os.sync()
        if self.cold:
            drop_kernel_caches()
        if self.cold or job.fills_memory:
            touch_free_memory()
        used = cpu_seconds(pid) if pid else 0
        self.wall[job, name].append(job.measure(system.folder, self.inputs))
        if pid:
            wait_until_idle(pid)
            self.cpu[job, name].append(cpu_seconds(pid) - used)
        shell(job.after, AUTHORS[0], system.folder)
        if pid and job.after:
            wait_until_idle(pid)

    def print_times(self, title: str) -> None:
        rows = [[job.title, *(summary(self.wall[job, name]) for name in self.systems)] for job in self.jobs]
        print_table(f"{title}, ms", ["Job", *self.systems], rows)

    def print_cpu(self) -> None:
        daemons = [name for name in self.systems if name != "ext4"]
        rows = [[job.title, *(f"{median(self.cpu[job, name]) * 1e3:,.0f}" for name in daemons)] for job in self.jobs]
        if daemons:
            print_table("The daemon's CPU time, ms", ["Job", *daemons], rows)

    def print_ratios(self, subject: str, judged: bool = True) -> None:
        if subject not in self.systems:
            return
        rows = []
        for job in self.jobs:
            ext4, peer, floor = (self._ratio(job, subject, others) for others in (["ext4"], PEERS, ["floor"]))
            row = [job.title, *("" if ratio is None else f"{ratio:.2f}" for ratio in (ext4, peer, floor))]
            rows.append(row + [judge(job, ext4, peer)] * judged)
        header = ["Job", "to ext4", "to the faster peer", "to the floor"] + ["Target"] * judged
        if "release" in self.systems:
            header.append("to the release")
            rows = [[*row, f"{self._ratio(job, subject, ['release']):.2f}"] for job, row in zip(self.jobs, rows)]
        print_table(f"Ratios: {subject}", header, rows)

    def _ratio(self, job: Job, subject: str, others: list[str]) -> float | None:
        times = [median(self.wall[job, name]) for name in others if name in self.systems]
        return median(self.wall[job, subject]) / min(times) if times else None


def judge(job: Job, to_ext4: float | None, to_peer: float | None) -> str:
    limits = [(to_ext4, OF_EXT4)] if job.bulk else [(to_ext4, OF_EXT4), (to_peer, OF_PEER)]
    if any(ratio is not None and ratio <= limit for ratio, limit in limits):
        return verdict(True)
    return "not judged" if any(ratio is None for ratio, _ in limits) else verdict(False)
