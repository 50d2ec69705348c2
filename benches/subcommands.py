"""Holds the rows of `stalls` to the commands that `dmsfs --help` lists."""

import os
import re
import sys

from processes import Failure, run
from stall_rows import ROWS

LEFT_OUT = {
    "init": "it makes a store, which nobody uses yet",
    "join": "it makes a host's folder, which is not mounted yet",
    "migrate": "it refuses a mounted store",
    "mount": "nobody uses the drive before it",
    "unmount": "nobody uses the drive after it",
    "man": "it needs no store",
    "completions": "it needs no store",
}


def commands_below(*words: str) -> list[str]:
    """Such as `copy` and `trash list`."""
    section = re.search(r"^Commands:\n((?: .*\n)+)", run(os.environ["DMSFS_BIN"], *words, "--help"), re.MULTILINE)
    if not section:
        return [" ".join(words)]
    names = re.findall(r"^  (\S+)", section[1], re.MULTILINE)
    return [command for name in names if name != "help" for command in commands_below(*words, name)]


def require_all_covered() -> None:
    """Reads the scripts that are timed, so a row cannot claim a command that it does not run."""
    commands, timed = commands_below(), "\n".join(row.script for rows in ROWS.values() for row in rows)
    if gone := [command for command in LEFT_OUT if command not in commands]:
        raise Failure(f"benches/subcommands.py leaves out `{gone[0]}`, which `dmsfs --help` does not list")
    missing = [
        f"`dmsfs {command}`" for command in commands
        if command not in LEFT_OUT and not re.search(rf"\bdmsfs {re.escape(command)}(?![\w-])", timed)
    ]
    if missing:
        raise Failure(f"no row of `stalls` runs {', '.join(missing)}\n"
                      "hint: add a row to benches/stall_rows.py, or a reason to benches/subcommands.py")


if __name__ == "__main__":
    try:
        require_all_covered()
    except Failure as error:
        sys.exit(f"error: {error}")
