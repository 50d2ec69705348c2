"""Runs or replays a program as one user, and calls back after each of its steps, while the program stands still.

A replay is a list of steps, such as `hold F; write T; rename T F`:

    read NAME       opens it, reads it and closes it
    hold NAME       keeps it open for reading and writing
    write NAME      creates or overwrites it with NEW
    rename OLD NEW  replaces what has the new name
    delete NAME
    backdate NAME   sets its times, through Samba alone
"""

import os
import re
import signal
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE, STDOUT, Popen

from save_driver import NEW, acting_as

SCRATCH = os.environ["SCRATCH"]
LIMIT = ["timeout", "-k", "5", "300"]
CALLS = "/^(open|close|write|pwrite|copy_file_range|rename|unlink|symlink|f?chmod|f?chown|fsetxattr)"
Look = Callable[[str], None]


class Failed(Exception):
    """The program gave up, and this is what it said."""


def run(script: str, uid: int, folder: str, home: str, look: Look) -> None:
    """Has strace stop a real program after each call, so that no state is too brief to be seen."""
    log, log_end = os.pipe()
    command = ["strace", "-fqqy", f"-o/dev/fd/{log_end}", f"-etrace={CALLS}", f"-einject={CALLS}:signal=STOP"]
    command += ["setpriv", f"--reuid={uid}", f"--regid={uid}", "--clear-groups", "env", "-i", "-C", folder]
    command += [f"HOME={home}", "PATH=/usr/bin:/bin", "LC_ALL=C", "sh", "-ec", script]
    leak = None
    with (
        open(f"{home}/said", "w+") as said,
        open(log, errors="replace") as lines,
        Popen(LIMIT + command, stdin=DEVNULL, stdout=said, stderr=said, pass_fds=[log_end]) as program,
    ):
        os.close(log_end)
        calls: dict[str, str] = {}
        for line in lines:
            pid, event = line.strip().split(maxsplit=1)
            if event.startswith("--- stopped by"):
                try:
                    if (call := calls.pop(pid, "")) and not leak:
                        look(call)
                except SystemExit as error:
                    leak = error
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGCONT)
            elif re.match("rename|unlink|chmod", event) or folder in re.sub(r'AT_FDCWD<[^>]*>, "/', "", event):
                calls[pid] = event.replace(folder, ".")
        status = program.wait()
        said.seek(0)
        if leak:
            raise leak
        if status != 0:
            raise Failed(f"exit code {status}: {said.read()}")


def replay(steps: str, uid: int, folder: str, look: Look) -> None:
    held = []
    try:
        for step in steps.split(";"):
            verb, *names = step.split()
            paths = [f"{folder}/{name}" for name in names]
            with acting_as(uid):
                match verb:
                    case "read":
                        with open(paths[0], "rb") as file:
                            file.read()
                    case "hold":
                        held.append(os.open(paths[0], os.O_RDWR))
                    case "write":
                        with open(paths[0], "wb") as file:
                            file.write(NEW)
                    case "rename":
                        os.rename(*paths)
                    case "delete":
                        os.unlink(paths[0])
                    case _:
                        raise ValueError(step)
            look(step.strip())
    except OSError as error:
        raise Failed(f"{step}: {error}") from error
    finally:
        for handle in held:
            os.close(handle)


class Desktop:
    """One user's session with the smbd of samba.bash."""

    def __init__(self, user: str) -> None:
        command = ["smbclient", "//127.0.0.1/dms", "--port", os.environ["SAMBA_PORT"], "--timeout", "300"]
        command += ["--configfile", f"{os.environ['SAMBA']}/smb.conf", "--use-kerberos", "off"]
        command += ["--user", f"{user}%{os.environ['SAMBA_PASSWORD']}"]
        # The prompt tells when a command has ended, and without these a pipe gets none.
        prompting = os.environ | {"CLI_FORCE_INTERACTIVE": "1", "CLI_NO_READLINE": "1"}
        self.client = Popen(LIMIT + command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=STDOUT, env=prompting)
        self.answer()

    def answer(self) -> str:
        assert self.client.stdout
        said = ""
        while not re.search(r"smb: \S*> $", said):
            if not (more := self.client.stdout.read(65536)):
                raise EOFError(f"smbclient has ended: {said}")
            said += more.decode()
        return said.rpartition("smb: ")[0]

    def do(self, command: str) -> str:
        assert self.client.stdin
        self.client.stdin.write(f"{command}\n".encode())
        if "NT_STATUS_" in (said := self.answer()):
            raise Failed(f"{command}: {said}")
        return said

    def enter(self, folder: str) -> None:
        self.do(f"cd {folder.removeprefix(os.environ['DRIVE'])}")

    def names(self, folder: str) -> list[str]:
        self.enter(folder)
        return [name for name in re.findall(r"^  (\S+) ", self.do("ls"), re.MULTILINE) if name not in (".", "..")]

    def replay(self, steps: str, folder: str, look: Look) -> None:
        held: dict[str, str] = {}
        self.enter(folder)
        for step in steps.split(";"):
            verb, name, *others = step.split()
            # smbclient opens a file as Office does, in a share mode that lets nobody rename or delete it.
            if verb in ("rename", "delete") and name in held:
                self.do(f"close {held.pop(name)}")
            if verb == "hold":
                held[name] = re.findall(r"read/write fnum (\d+)", self.do(f"open {name}"))[0]
            else:
                commands = {
                    "read": f"get {name} /dev/null",
                    "write": f"put {SCRATCH}/new {name}",
                    "rename": f"rename {name} {''.join(others)} -f",
                    "delete": f"del {name}",
                    "backdate": f"utimes {name} -1 -1 2020:01:02-03:04:05 -1",
                }
                self.do(commands[verb])
            look(step.strip())
        for handle in held.values():
            self.do(f"close {handle}")
