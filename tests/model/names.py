"""What the rules make of a file's name, and random names of each sort."""

import os
import random
import re
import string
from enum import IntEnum


class Making(IntEnum):
    """How a file is created. Each way counts as all before it, too."""

    ANY = 0
    EXCLUSIVE = 1
    # With O_EXCL and no mode bits for group or others.
    PRIVATE = 2

    @classmethod
    def of(cls, flags: int, mode: int) -> "Making":
        if not flags & os.O_EXCL:
            return cls.ANY
        return cls.EXCLUSIVE if mode & 0o077 else cls.PRIVATE


# The flags and the mode with which programs create files.
WAYS = {
    "plain": (os.O_CREAT | os.O_TRUNC | os.O_WRONLY, 0o644),
    "exclusive": (os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o644),
    "private": (os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600),
    "mkstemp": (os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o600),
}
SIX = "[A-Za-z0-9]{6}"
# `dmsfs side-file list`. A group stands for the document's name.
LISTED = {
    f"sed{SIX}": Making.PRIVATE,
    rf"\.(.+)\.{SIX}": Making.PRIVATE,
    rf"(.+)\.{SIX}": Making.PRIVATE,
    r"lu.*\.tmp|4913": Making.EXCLUSIVE,
    r"\.~lock\.(.+)#": Making.ANY,
    rf"\.goutputstream-{SIX}|~WR[DL].*\.tmp|[0-9A-F]{{8}}(?:\.tmp)?|ppt.*\.tmp": Making.ANY,
    "(.+)~": Making.ANY,
    r"\.(.+)\.sw[A-Za-z0-9]": Making.ANY,
    "#(.+)#": Making.ANY,
    r"\.#(.+)": Making.ANY,
    r"(.+)~RF.*\.TMP": Making.ANY,
    r"~\$(.+)": Making.ANY,
}


def listed_matches(name: str, making: Making) -> list[re.Match[str]]:
    matches = (re.fullmatch(pattern, name) for pattern, needed in LISTED.items() if needed <= making)
    return [match for match in matches if match]


def listed_for(name: str, making: Making) -> list[str]:
    """The names of the documents whose side file this could be."""
    return [match[1] for match in listed_matches(name, making) if match.groups()]


def is_listed(name: str, making: Making = Making.ANY) -> bool:
    """Whether it makes a side file even without a document, which `db.sqlite` must not."""
    matches = listed_matches(name, making)
    return any(not match.groups() or name[0] == "." or LISTED[match.re.pattern] is Making.ANY for match in matches)


def extension(name: str) -> str:
    return os.path.splitext(name)[1]


def is_temp(name: str) -> bool:
    ending = extension(name).lower()
    return is_listed(name) or ending in (".tmp", ".temp", ".old", ".orig", ".backup") or ending.endswith("bak")


def is_named_after(name: str, document: str) -> bool:
    """`a.blend1` is named after `a.blend`, but `page10` not after `page1`."""
    barred = "A-Za-z" if extension(document) and document[-1].isalpha() else "A-Za-z0-9"
    return name != document and bool(re.search(f"(?<![A-Za-z0-9]){re.escape(document)}(?![{barred}])", name))


def is_ordinary_beside(name: str, document: str) -> bool:
    """Whether a person might give the document this name on purpose."""
    return extension(name) == extension(document) and not is_marked(name)


def is_marked(name: str) -> bool:
    return is_temp(name) or name[0] in ".~#"


def is_listed_backup(name: str, document: str) -> bool:
    """Bare hex digits may be a date."""
    matches = listed_matches(name, Making.ANY)
    return not re.fullmatch("[0-9A-F]{8}", name) and any(each.groups() in ((), (document,)) for each in matches)


# In these, {name} is the document's name, which is {stem}{ext}. The others are random.
NAMED_AFTER = (
    *("{name}.bak", "{name}.gz", "{name}.~{digit}~", "{name}-journal", "._{name}", "{name}.new", "{name}.{word}"),
    *(".{word}.{name}.part", "{name}.tmp{digit}", "{word}-{name}", "{name}~", ".{name}.swp", "#{name}#"),
    *(".{name}.{six}", "{name}.{six}"),
)
LISTED_ALONE = (
    *("sed{six}", ".goutputstream-{six}", "lu{word}.tmp", "~WRL{digit}{word}.tmp", "{hex}", "{hex}.tmp"),
    *("ppt{word}.tmp", "{word}~", "~${word}.xlsx"),
)
TEMPORARY = ("{word}.tmp", "{stem}.bak", "{stem}.2026-{digit}.FCBak", "{word}.OLD", "{stem}.orig", "{word}.temp")
RANDOM = ("tmp{six}", "XX{six}", ".{six}{digit}", "zi{six}")
ORDINARY = ("{word}{ext}", "{stem}-{digit}{ext}", "{word}.pdf", "{word}", "{stem}.csv", ".{word}{ext}")
SORTS = (NAMED_AFTER, LISTED_ALONE, TEMPORARY, RANDOM, ORDINARY)


def draw_name(chance: random.Random, document: str, *sorts: tuple[str, ...]) -> str:
    stem, ext = os.path.splitext(document)
    mixed = [chance.choice(sort) for sort in (string.ascii_lowercase, string.ascii_uppercase, string.digits) * 2]
    return chance.choice(chance.choice(sorts or SORTS)).format(
        name=document,
        stem=stem,
        ext=ext,
        digit=chance.randint(1, 9),
        word="".join(chance.choices("bcdfghkmnrvw", k=chance.choice((4, 5, 7)))),
        six="".join(mixed),
        hex=f"{chance.randrange(10)}{chance.choice('ABCDEF')}{chance.getrandbits(24):06X}",
    )
