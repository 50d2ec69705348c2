"""Holds one document open as several users, and takes their steps in a given order.

Usage: writers.py DOCUMENT REQUESTS STEP...

A step is `USER ACTION [TEXT]`. The actions are a shell's `>`, `>>`, `<>` and `<`, and `w+`, which all open the
document, and `write`, `map`, `read`, `size`, `date`, `lock`, `sync`, `fill` and `close`. A step that starts with `!`
is a shell command, whose process closes its copy of each descriptor. One that starts with `-` removes a file.
REQUESTS is the file in which the kernel counts the drive's unanswered requests.
"""

import errno
import fcntl
import mmap
import os
import subprocess
import sys
import time
from pathlib import Path

UIDS = {"ann": 61001, "bob": 61002, "cay": 61003}
FLAGS = {
    ">": os.O_WRONLY | os.O_CREAT | os.O_TRUNC,
    "w+": os.O_RDWR | os.O_CREAT | os.O_TRUNC,
    ">>": os.O_WRONLY | os.O_CREAT | os.O_APPEND,
    "<>": os.O_RDWR | os.O_CREAT,
    "<": os.O_RDONLY,
}


def use(file: int, action: str, text: bytes) -> None:
    match action:
        case "write":
            os.write(file, text)
        case "map":
            os.ftruncate(file, len(text))
            with mmap.mmap(file, len(text)) as mapping:
                mapping[:] = text
        case "read":
            print(os.pread(file, 100, 0).decode())
        case "size":
            print(os.fstat(file).st_size)
        case "date":
            os.utime(file, (int(text), int(text)))
        case "lock":
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            print("locked")
        case "sync":
            os.fsync(file)
        case "fill":
            while True:
                os.write(file, b"x" * 100_000)
        case "close":
            os.close(file)
        case _:
            sys.exit(f"there is no action {action}")


def main(document: str, requests: str, *steps: str) -> None:
    files: dict[str, int] = {}
    for step in steps:
        if step.startswith("!"):
            sys.stdout.flush()
            subprocess.run(step[1:], shell=True, check=True)
            continue
        if step.startswith("-"):
            os.remove(step[1:])
            continue
        user, action, *words = step.split()
        os.seteuid(UIDS[user])
        try:
            if action in FLAGS:
                files[user] = os.open(document, FLAGS[action], 0o644)
                # As a shell does.
                os.close(os.dup(files[user]))
            else:
                use(files[user], action, " ".join(words).encode())
        except OSError as error:
            print(errno.errorcode[error.errno or 0])
        os.seteuid(0)
        # The kernel reports the end of a handle after `close` has returned.
        while int(Path(requests).read_text()):
            time.sleep(0.001)


if __name__ == "__main__":
    main(*sys.argv[1:])
