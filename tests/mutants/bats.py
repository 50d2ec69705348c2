"""Runs shell tests against the instrumented binary, and remembers the results for as long as neither changes."""

import hashlib
import json
import os
import re
import subprocess
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

RESULT = re.compile(r"^(ok|not ok) (\d+) (.*) in (\d+)ms$", re.M)
# A mount namespace for each run, as in scripts/test.
ISOLATED = ["unshare", "--mount", "--propagation", "private", "timeout", "--kill-after", "20", "1800"]


@dataclass(frozen=True)
class Result:
    file: str
    name: str
    passed: bool
    milliseconds: int
    # The sites that said no during the test.
    refusing: list[int]


def refusals_by_test(log: str) -> dict[int, set[int]]:
    refusals: dict[int, set[int]] = {}
    current: set[int] = set()
    for line in log.splitlines():
        if line.startswith("test "):
            current = refusals.setdefault(int(line.split()[1]), set())
        else:
            current.add(int(line))
    return refusals


class Bats:
    def __init__(self, copy: Path) -> None:
        self.folder = copy / "tests/shell"
        self.memory = copy.parent / "results"
        self.memory.mkdir(exist_ok=True)
        shared = [Path(os.environ["DMSFS_BIN"]), *sorted(self.folder.glob("*.bash")), *sorted(self.folder.glob("*.py"))]
        self.basis = hashlib.sha256(b"".join(path.read_bytes() for path in shared)).hexdigest()

    def run(self, file: str, only: str | None = None, removed: int | None = None) -> list[Result]:
        """Runs NAME or NAME@shared, or only one of its tests, with the check at one site removed or with none."""
        key = repr((self.basis, file, self.path_of(file).read_bytes(), only, removed))
        kept = self.memory / hashlib.sha256(key.encode()).hexdigest()
        if kept.exists():
            return [Result(**fields) for fields in json.loads(kept.read_text())]
        results = self.run_afresh(file, only, removed)
        if results:
            with tempfile.NamedTemporaryFile("w", dir=self.memory, delete=False) as draft:
                json.dump([asdict(result) for result in results], draft)
            os.replace(draft.name, kept)
        return results

    def path_of(self, file: str) -> Path:
        return self.folder / f"{file.removesuffix('@shared')}.bats"

    def run_afresh(self, file: str, only: str | None, removed: int | None) -> list[Result]:
        command = [*ISOLATED, "bats", "--tap", "--timing", str(self.path_of(file))]
        back_end = "shared" if file.endswith("@shared") else "local"
        if back_end == "shared":
            command += ["--filter-tags", "!local-store"]
        if only is not None:
            # The file may spell punctuation with backslashes.
            command += ["--filter", "^" + re.sub(r"[^A-Za-z0-9 ]", ".{1,2}", only) + "$"]
        with tempfile.NamedTemporaryFile("r", dir="/tmp") as log:
            # Some tests run the binary as other users.
            os.chmod(log.name, 0o666)
            environment = os.environ | {"MUTANT_LOG": log.name, "MUTANT_SITE": str(removed), "POLL_LIMIT": "30"}
            environment["BACK_END"] = back_end
            run = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False)
            refusals = refusals_by_test(log.read())
        return [
            Result(file, name, outcome == "ok", int(milliseconds), sorted(refusals.get(int(number), ())))
            for outcome, number, name, milliseconds in RESULT.findall(run.stdout.decode(errors="replace"))
        ]
