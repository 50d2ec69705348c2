"""The user who may not read the documents, and who reads all that they can."""

import json
import os
import re
import time
from collections.abc import Iterator

from testbed.content import read_file
from testbed.drive import Drive, Fault
from testbed.identity import UIDS, Acting

from ..mounted_past import utc
from .scene import NOTICE_TEXT, WATCHER

# Each mark that was read, and where.
Sightings = dict[bytes, str]


def names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except (FileNotFoundError, PermissionError, NotADirectoryError):
        return []


def contents(path: str, with_companion: bool = True) -> Iterator[tuple[str, bytes]]:
    try:
        yield path, read_file(path)
    except IsADirectoryError:
        for name in names_in(path):
            yield from contents(f"{path}/{name}", with_companion)
        return
    except FileNotFoundError:
        return
    except PermissionError:
        pass
    if with_companion:
        yield from contents(f"{path}@dms", with_companion=False)


def marks_in(texts: list[tuple[str, bytes]]) -> Sightings:
    return {mark: path for path, text in texts for mark in re.findall(rb"<\d+:\d+>", text)}


class Watcher:
    def __init__(self, drive: Drive) -> None:
        self.drive = drive
        self.trash = f"{drive.path}/.Trash-{UIDS[WATCHER]}/files"
        self.tried_in_trash: set[str] = set()

    def scan_folder(self, folder: str, known: set[str]) -> Sightings:
        """Tries the `known` names too, since a file that is not listed might open all the same."""
        with Acting(WATCHER):
            texts = [text for name in {*os.listdir(folder), *known} for text in contents(f"{folder}/{name}")]
        if not any(text == NOTICE_TEXT for _, text in texts):
            raise Fault(f"{WATCHER} cannot read the notice in {folder}, so the scan shows nothing")
        return marks_in(texts)

    def scan_past(self, folder: str, known: set[str], seconds: set[int]) -> Sightings:
        """The folder as it was at each of these seconds that is over."""
        texts = []
        with Acting(WATCHER):
            for second in (second for second in seconds if second < time.time()):
                then = f"{self.drive.path}/.dms/at/{utc(second)}{folder.removeprefix(self.drive.path)}"
                found = [text for name in {*names_in(then), *known} for text in contents(f"{then}/{name}", False)]
                if not any(text == NOTICE_TEXT for _, text in found):
                    raise Fault(f"{WATCHER} cannot read the notice in {then}, so the scan shows nothing")
                texts += found
        return marks_in(texts)

    def scan_trash(self, again: bool = False) -> Sightings:
        with Acting(WATCHER):
            names = {name for name in names_in(self.trash) if again or name not in self.tried_in_trash}
            self.tried_in_trash |= names
            return marks_in([text for name in names for text in contents(f"{self.trash}/{name}")])

    def restore_trash(self) -> None:
        """Brings back all that they can, since only that shows a deleted document's old versions."""
        for item in json.loads(self.drive.attempt("trash", "list", "--json", user=WATCHER).output):
            self.drive.attempt("trash", "restore", "--id", str(item["id"]), user=WATCHER)
