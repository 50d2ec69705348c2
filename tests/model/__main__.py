"""Compares the reference model with a real mount, over seeded random steps by several users."""

import argparse
import os
import sys

from testbed.drive import Fault, scratch_drive

from .episode import Episode, Stage, random_script
from .secrecy.run import run_sequences
from .shrink import replay, shrink
from .steps import CRASH, REMOUNT, parse_trace
from .verbs import VERBS, CommandVerb


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/model", description=__doc__)
    parser.add_argument("--operations", type=int, default=30_000, help="compare at least this many (default 30000)")
    parser.add_argument("--seed", type=int, default=1, help="the first episode's; each further one takes the next")
    parser.add_argument("--length", type=int, default=1000, help="steps drawn for each episode (default 1000)")
    parser.add_argument("--shrink", type=int, default=300, metavar="N", help="replays to spend on shortening a trace")
    parser.add_argument("--replay", type=argparse.FileType(), metavar="FILE", help="run this trace instead")
    parser.add_argument("--secrecy", type=int, metavar="N", help="instead, look for leaks in N sequences of calls")
    parser.add_argument("--keep-going", action="store_true", help="go on after a difference or a leak")
    parser.add_argument("--no-passthrough", action="store_true", help="use the ordinary I/O path")
    parser.add_argument("--verbose", action="store_true", help="print how often each verb was allowed and refused")
    return parser.parse_args()


def print_failure(title: str, episode: Episode) -> None:
    assert episode.difference
    print(f"# {title}: the last step differs. Save these lines and pass them to scripts/model --replay.")
    print(*episode.trace, sep="\n")
    print(f"# model: {' or '.join(map(repr, episode.difference.expected))}\n# drive: {episode.difference.got!r}")
    for line in episode.difference.message.splitlines():
        print(f"#   {line}")
    sys.stdout.flush()


def print_summary(total: Episode, episodes: int, failures: int, verbose: bool) -> None:
    done = total.allowed + total.refused
    if verbose:
        for verb in VERBS:
            print(f"# {verb:16} {total.allowed[verb]:8} allowed {total.refused[verb]:8} refused")
    commands = sum(done[name] for name, verb in VERBS.items() if isinstance(verb, CommandVerb))
    print(f"# {done.total()} operations in {episodes} episodes, {failures} with a difference")
    print(f"# {total.refused.total()} refused, {commands} commands; {total.unspecified} more drawn but unspecified")
    print(f"# {done[REMOUNT]} remounts, {done[CRASH]} crashes")
    print(f"# {sum(os.times()[:4]):.0f} s of CPU time, daemon and commands included")


def run_episodes(stage: Stage, options: argparse.Namespace) -> int:
    total, episodes, failures, stalls = Episode(), 0, 0, 0
    while total.allowed.total() + total.refused.total() < options.operations and (options.keep_going or not failures):
        seed = options.seed + episodes
        episode = stage.play(random_script(seed, options.length))
        episodes += 1
        total.allowed += episode.allowed
        total.refused += episode.refused
        total.unspecified += episode.unspecified
        stalls += episode.stalled
        if episode.difference:
            failures += 1
            print_failure(f"Seed {seed}, step {len(episode.trace)}", shrink(stage, episode, options.shrink))
    print_summary(total, episodes, failures, options.verbose)
    if stalls:
        print(f"# {stalls} episodes ended early, since the machine stalled in every attempt")
    return failures


def main() -> int:
    options = parse_arguments()
    trace = parse_trace(options.replay.read()) if options.replay else None
    with scratch_drive(options.no_passthrough) as drive:
        if options.secrecy is not None:
            seeds = range(options.seed, options.seed + options.secrecy)
            return 1 if run_sequences(drive, seeds, options.keep_going) else 0
        stage = Stage(drive)
        if trace is None:
            return 1 if run_episodes(stage, options) else 0
        episode = replay(stage, trace)
        if episode.difference:
            print_failure("Replay", episode)
            return 1
        if episode.stalled:
            raise Fault("the machine stalled in every attempt, so the trace was not judged")
        print_summary(episode, 1, 0, options.verbose)
        return 0


try:
    sys.exit(main())
except Fault as fault:
    sys.exit(f"error: {fault}")
