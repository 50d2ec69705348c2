"""Another user, who keeps working while a command runs and notes the slowest call of each kind."""

import ctypes
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from drive import AUTHORS
from processes import TIMEOUT, Failure, timed

UID = AUTHORS[2]
PAUSE = 0.01
CONTENT = b"x" * 4096
AT_FDCWD, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, STATX_SIZE_IN_BYTES = -100, 0x2000, 0x7FF, 256
LIBC = ctypes.CDLL(None, use_errno=True)


def stat_at_the_daemon(path: Path) -> None:
    """The kernel answers a plain `stat` from its cache, however busy the daemon is."""
    answer = ctypes.create_string_buffer(STATX_SIZE_IN_BYTES)
    if LIBC.statx(AT_FDCWD, bytes(path), AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, answer) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(path))


CALLS: dict[str, Callable[[Path], object]] = {
    "stat": stat_at_the_daemon,
    "open": lambda path: os.close(os.open(path, os.O_RDONLY)),
    "save": lambda path: path.write_bytes(CONTENT),
}


def keep_calling(desk: Path, line: Connection) -> None:
    """Each kind has a thread and a document of its own, so a save that waits hides no `stat` that would."""
    def repeat(name: str) -> float:
        slowest = 0.0
        while True:
            slowest = max(slowest, timed(lambda: CALLS[name](desk / name)))
            if line.poll():
                return slowest
            time.sleep(PAUSE)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.setgroups([])
    os.setgid(UID)
    os.setuid(UID)
    try:
        for name, call in CALLS.items():
            (desk / name).write_bytes(CONTENT)
            call(desk / name)
        with ThreadPoolExecutor(len(CALLS)) as pool:
            slowest = pool.map(repeat, CALLS)
            line.send({})
            line.send(dict(zip(CALLS, slowest)))
    except OSError as error:
        line.send(error)


def receive(line: Connection) -> dict[str, float]:
    try:
        answer = line.recv() if line.poll(TIMEOUT) else f"no answer within {TIMEOUT} s"
    except EOFError:
        answer = "the process died"
    if not isinstance(answer, dict):
        raise Failure(f"the other user's calls failed: {answer}")
    return answer


@contextmanager
def bystander(desk: Path) -> Iterator[dict[str, float]]:
    """Yields the slowest seconds by kind of call, which are filled in at the end. A call under way is waited for."""
    ours, theirs = multiprocessing.Pipe()
    # A process of its own, so that it never waits for this interpreter's lock.
    process = multiprocessing.get_context("fork").Process(target=keep_calling, args=(desk, theirs))
    process.start()
    theirs.close()
    try:
        slowest = receive(ours)
        yield slowest
        # Nobody is left to be told if the calls have failed, and the answer says why.
        with suppress(BrokenPipeError):
            ours.send("stop")
        slowest.update(receive(ours))
    finally:
        process.kill()
        process.join()
        ours.close()
