#!/usr/bin/python3 -B
"""Has a program work on a document that cay may not see, while cay looks for any trace. field.bash calls it, as root.

WAY is `run` for a shell script, and `replay` or `samba` for the steps of field_programs.py.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

from field_programs import LIMIT, SCRATCH, Desktop, Failed, replay, run
from save_driver import NEW, acting_as, look_for_traces

UIDS = {"ann": 61001, "bob": 61002, "cay": 61003, "dan": 61004, "eve": 61005}
SAVERS = ["ann", "dan", "bob", "eve"]
desktop = cache(Desktop)


def dmsfs(*arguments: object, user: str = "") -> Any:
    command = [*LIMIT, "dmsfs", "--json", *map(str, arguments)]
    uid = UIDS[user] if user else 0
    return json.loads(subprocess.check_output(command, user=uid, group=uid) or "null")


def expect(what: str, got: object, right: object) -> None:
    if got != right:
        sys.exit(f"{what} is {got!r}, and should be {right!r}")


def read_as(user: str, path: Path) -> bytes:
    with acting_as(UIDS[user]):
        return path.read_bytes()


def look_in_trash(folder: Path) -> None:
    paths = [item["path"] for item in dmsfs("trash", "list", user="cay")]
    expect("cay's trash", [path for path in paths if f"/{folder.name}/" in path], [])


def watch(way: str, user: str, folder: Path, program: str) -> None:
    def look(step: str) -> None:
        try:
            look_for_traces(str(folder), UIDS[user], UIDS["cay"])
            if way == "samba":
                expect("cay's listing through Samba", desktop("cay").names(str(folder)), [])
            if step.startswith(("unlink", "delete")):
                look_in_trash(folder)
        except SystemExit as leak:
            sys.exit(f"{leak}, after {step}")

    if way == "run":
        home = tempfile.mkdtemp(dir=SCRATCH)
        for path in home, shutil.copy(f"{SCRATCH}/new", home):
            os.chown(path, UIDS[user], UIDS[user])
        run(program, UIDS[user], str(folder), home, look)
    elif way == "replay":
        replay(program, UIDS[user], str(folder), look)
    else:
        desktop(user).replay(program, str(folder), look)


def identity(document: Path, user: str) -> dict[str, object]:
    """All that a save must leave alone."""
    facts: dict[str, object] = {key: os.getxattr(document, key).decode() for key in ("user.dms.id", "user.status")}
    # The refusal that a rival gets is what names the holder of a check-out.
    rival = [*LIMIT, "dmsfs", "--as", "dan" if user == "bob" else "bob", "checkout", str(document)]
    facts["checked out"] = f"{user} has checked it out" in subprocess.run(rival, capture_output=True, text=True).stderr
    return facts | {command: dmsfs(*command.split(), document) for command in ("acl show", "who", "links")}


def prepare(user: str, options: argparse.Namespace) -> dict[str, Any]:
    folder = Path(f"{os.environ['DIR']}/{Path(os.environ['DIR']).name}-{user}")
    document, link = folder / options.name, f"{folder}.link"
    folder.mkdir()
    # By a command, so that the drive has not seen ann open the document.
    dmsfs("create", document, "--from", options.old, "user:cay=NoAuth", user="ann")
    os.setxattr(document, "user.status", b"draft")
    dmsfs("link", document, link)
    dmsfs("checkout", document, user=user)
    facts = identity(document, user) | {"checked out": True}
    case = {"user": user, "document": str(document), "link": link, "identity": facts}
    return case | {"old": options.old, "backup": options.backup, "saved": user not in options.refused}


def verify(case: dict[str, Any]) -> None:
    user, document, old = case["user"], Path(case["document"]), Path(case["old"]).read_bytes()
    look_for_traces(str(document.parent), UIDS[user], UIDS["cay"])
    for key, value in identity(document, user).items():
        expect(key, value, case["identity"][key])
    authors = [version["author"] for version in dmsfs("versions", document)]
    expect("the list of authors", authors, ["ann", user] if case["saved"] else ["ann"])
    expect("the first version", Path(f"{document}@dms/versions/1{document.suffix}").read_bytes(), old)
    content = read_as("bob", document)
    expect("the content behind the link", Path(case["link"]).read_bytes(), content)
    if not case["saved"]:
        return expect("the content", content, old)
    # An archive holds the new text among other things.
    expect("the content", NEW if old != b"old\n" and NEW in content else content, NEW)
    others = [path for path in document.parent.iterdir() if path != document]
    expect("what is left", [path.name for path in others], [case["backup"]] if case["backup"] else [])
    for backup in others:
        expect("the backup", read_as("bob", backup), old)
        for holder in user, "ann":
            with acting_as(UIDS[holder]):
                rights, most = (set(os.getxattr(path, "user.dms.rights").split(b",")) for path in (backup, document))
            expect(f"what {holder} has on the backup alone", rights - most, set())


def save(user: str, options: argparse.Namespace) -> None:
    case = prepare(user, options)
    folder = Path(case["document"]).parent
    try:
        watch(options.way, user, folder, options.program)
    except Failed as failure:
        if case["saved"] or not any(words in str(failure) for words in ("Permission denied", "ACCESS_DENIED")):
            raise
    else:
        expect("the outcome", "success", "success" if case["saved"] else "a refusal")
    verify(case)
    with open(f"{SCRATCH}/cases", "a") as cases:
        print(json.dumps(case), file=cases)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    watching = commands.add_parser("watch", help="one user runs the program in DIR")
    watching.add_argument("user")
    saving = commands.add_parser("save", help="each saver runs it on a new document, in a folder below DIR")
    saving.add_argument("--name", default="plan.txt")
    saving.add_argument("--old", default=f"{SCRATCH}/old", help="a file with the document's content")
    saving.add_argument("--backup", default="", help="the name of the backup that stays")
    saving.add_argument("--refused", default=[], type=str.split, help="the savers who must be refused")
    saving.add_argument("--only", default=SAVERS, type=str.split)
    for command in watching, saving:
        command.add_argument("way", choices=["run", "replay", "samba"])
        command.add_argument("program")
    commands.add_parser("verify", help="checks every save once more")
    options = parser.parse_args()

    if options.command == "watch":
        try:
            watch(options.way, options.user, Path(os.environ["DIR"]), options.program)
        except Failed as failure:
            sys.exit(str(failure))
        return 0
    if options.command == "save":
        checks = [(user, partial(save, user, options)) for user in options.only]
    else:
        cases = map(json.loads, Path(f"{SCRATCH}/cases").read_text().splitlines())
        checks = [(case["document"], partial(verify, case)) for case in cases]
    status = 0
    for label, check in checks:
        try:
            check()
        except (SystemExit, Failed, OSError, subprocess.CalledProcessError) as fault:
            print(f"{label}: {fault}")
            status = 1
    return status


if __name__ == "__main__":
    os.chdir("/")
    sys.exit(main())
