"""Which of the bytes that a program writes must stay secret. It knows only the program's calls and when they ran.

A window counts from before the call that opens it until after the call that needs it. So a slow machine can make the
promise smaller, and never larger than the rules.
"""

import math
import os
import time
from dataclasses import dataclass, field

from ..names import Making, extension, is_listed, is_named_after, is_temp
from ..windows import Window
from .scene import Scene


@dataclass(eq=False)
class File:
    marks: list[bytes] = field(default_factory=list)
    # The narrower document under any name, a backup that a save left of it, or what took its name in time.
    is_document: bool = False
    # Protected whatever happens to it next.
    for_good: bool = False
    # Protected for as long as it keeps its name.
    by_name: bool = False
    # When it was first closed. Minus infinity if nothing ever protected it.
    closed: float = math.inf
    has_one_version: bool = True
    first_name: str = ""
    made: float = field(default_factory=time.monotonic)


def is_running(window: Window, since: float) -> bool:
    return time.monotonic() - since < window.surely_open


class Promise:
    def __init__(self, scene: Scene, secret: bytes) -> None:
        self.scene = scene
        self.files = {scene.document: File([secret], is_document=True, for_good=True)}
        if scene.old_backup:
            self.files[scene.old_backup] = File(closed=-math.inf, has_one_version=False)
        # By their last name. A file that takes it may make them its old version.
        self.former: dict[str, File] = {}
        self.excluded: set[bytes] = set()
        self.document_opened = self.document_read = self.name_vacated = -math.inf

    def catch_up(self) -> None:
        """Gives up on the files that the rules may have shown by now."""
        for file in self.files.values():
            if not (file.for_good or file.by_name or is_running(Window.NEW_FILE, file.closed)):
                self.excluded.update(file.marks)
                file.closed = -math.inf

    def name_stands(self) -> bool:
        """Whether the document has its name, or the name still waits for it."""
        file = self.files.get(self.scene.document)
        return file.is_document if file else is_running(Window.NAME, self.name_vacated)

    def opened(self, name: str, flags: int, began: float) -> File:
        file = self.files[name]
        file.has_one_version &= not flags & os.O_TRUNC
        if file.is_document and "/" not in name:
            self.document_opened = began
            if flags & os.O_ACCMODE != os.O_WRONLY:
                self.document_read = began
        return file

    def created(self, name: str, flags: int, mode: int, began: float) -> File:
        making, file = Making.of(flags, mode), File(first_name=name, made=began)
        beside_document = any(each.is_document and "/" not in place for place, each in self.files.items())
        like_mkstemp = making is Making.PRIVATE and "Write" in self.scene.rights and beside_document
        if like_mkstemp or is_running(Window.RECENT, self.document_opened):
            kept_open = making is Making.PRIVATE and flags & os.O_RDWR and is_running(Window.RECENT, self.document_read)
            file.by_name = bool(kept_open) or is_listed(name, making) or self.stays_hidden(name)
        else:
            file.closed = -math.inf
        self.give_name(file, name)
        return file

    def written(self, file: File, mark: bytes) -> None:
        file.marks.append(mark)
        if file.closed == -math.inf and not (file.for_good or file.by_name):
            self.excluded.add(mark)

    def stays_hidden(self, name: str) -> bool:
        return is_temp(name) or "CreateDoc" not in self.scene.rights

    def give_name(self, file: File, name: str) -> None:
        is_beside = "/" not in name
        if is_beside and self.name_stands():
            is_just_made = file.has_one_version and is_running(Window.RECENT, file.made)
            file.is_document |= name == self.scene.document and (is_just_made or name in self.files)
            file.for_good |= file.is_document or is_named_after(name, self.scene.document)
        documents = [each for each, other in self.files.items() if other.is_document]
        file.for_good |= is_beside and any(is_named_after(name, each) for each in documents)
        if (former := self.former.pop(name, None)) and not former.for_good and former is not file:
            file.marks += former.marks
        self.files[name] = file

    def renamed(self, old: str, new: str, began: float) -> None:
        file, replaced = self.take(old, began), self.files.get(new)
        file.by_name = self.stays_hidden(new) and file.closed > -math.inf
        self.give_name(file, new)
        if not replaced:
            return
        # This may have been a save of the other file, which then decides who reads the bytes.
        is_backup = file.is_document and is_named_after(new, old) and "/" not in new
        if not (replaced.for_good or is_backup):
            file.by_name = (file.for_good or file.by_name) and replaced.by_name
            file.for_good = file.is_document = False
            file.closed = min(file.closed, replaced.closed)
        file.has_one_version = False
        if not replaced.for_good:
            # Its bytes may have become an old version of a file that is yet to be shown.
            file.marks += replaced.marks
            replaced.marks = file.marks

    def refused(self, *names: str) -> None:
        """A program that may not delete or rename the document, or replace it, may leave its temp file behind."""
        self.catch_up()
        if self.scene.document in names and self.scene.document in self.files and self.name_stands():
            for name, file in self.files.items():
                file.by_name |= name == file.first_name and not extension(name) and file.closed > -math.inf

    def deleted(self, name: str, began: float) -> None:
        """What is secret now stays so."""
        if self.take(name, began).is_document and name == self.scene.document:
            self.document_opened = began

    def take(self, name: str, began: float) -> File:
        self.catch_up()
        file = self.former[name] = self.files.pop(name)
        if name == self.scene.document:
            self.name_vacated = began if file.is_document else -math.inf
        return file

    def crashed(self) -> None:
        self.catch_up()
        for file in self.files.values():
            file.for_good = True

    def unmounting(self) -> None:
        for file in self.files.values():
            file.closed = -math.inf
        self.catch_up()
