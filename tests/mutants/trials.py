"""Removes each check in turn, and runs the tests in which it said no until one fails."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import tally
from .bats import Bats, Result

# The quick files that are about rights. Of their tests that meet a check, only the cheapest few are tried.
FILES = """operations links rights answers trash checkout versions originals copying sending acl-text activities
    audit import saving hosts-faults""".split()
TRIES = 3
# These have the tests for what those leave, and all that meet the check are tried.
LAST_RESORTS = ("refusals", "refusals@shared")


def survey(bats: Bats, file: str) -> list[Result]:
    results = bats.run(file)
    if not results:
        sys.exit(f"error: no test of {file} ran\nhint: scripts/test {bats.path_of(file).stem}")
    for result in results:
        if not result.passed:
            print(f"warning: left out, since it fails with every check in place: {file}: {result.name}", flush=True)
    return [result for result in results if result.passed]


def catches(bats: Bats, test: Result, site: int) -> bool:
    """The test must fail after the removed check let something through, and pass by itself with the check in place."""
    fails = any(not result.passed and site in result.refusing for result in bats.run(test.file, test.name, site))
    return fails and any(result.passed for result in bats.run(test.file, test.name))


def is_caught(bats: Bats, tests: list[Result], site: int, name: str) -> bool:
    meeting = sorted((test for test in tests if site in test.refusing), key=lambda test: test.milliseconds)
    tried = [test for test in meeting if test.file not in LAST_RESORTS][:TRIES]
    tried += [test for test in meeting if test.file in LAST_RESORTS]
    catcher = next((test for test in tried if catches(bats, test, site)), None)
    outcome = f"caught by {catcher.file}: {catcher.name}" if catcher else f"survived (met by {len(meeting)} tests)"
    print(f"{name}: {outcome}\n", end="", flush=True)
    return catcher is not None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, required=True)
    parser.add_argument("--files", type=str.split, default=[], help="in place of the usual shell tests")
    parser.add_argument("copy", type=Path)
    parser.add_argument("texts", nargs="*")
    arguments = parser.parse_args()

    def is_chosen(name: str) -> bool:
        return not arguments.texts or any(text in name for text in arguments.texts)

    names = (arguments.copy / "sites.txt").read_text().splitlines()
    chosen = {name: site for site, name in enumerate(names) if is_chosen(name)}
    bats = Bats(arguments.copy)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        surveys = pool.map(lambda file: survey(bats, file), arguments.files or [*FILES, *LAST_RESORTS])
        tests = [test for results in surveys for test in results]
        outcomes = dict(zip(chosen, pool.map(lambda name: is_caught(bats, tests, chosen[name], name), chosen)))
    caught = [name for name in chosen if outcomes[name]]
    survivors = [name for name in chosen if not outcomes[name]]
    explained = {name: reason for name, reason in tally.explanations("dms").items() if is_chosen(name)}
    return tally.report("dms", caught, survivors, explained)


if __name__ == "__main__":
    sys.exit(main())
