"""Finds the permission checks in the source, each with the text that makes it removable."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

FUNCTION = re.compile(r"^( *)(?:pub(?:\([^)]*\))? )?fn (\w+).*?^\1}", re.M | re.S)
STRING_OR_BRACKET = re.compile(r'"(?:\\.|[^"\\])*"|[()]')
CHECKER = re.compile(r"require\w*|locate_visible|visible_child|visible_node")
# The methods by which a transaction asks the table of actions.
ASKING = r"(?:\b\w+\s*\.)+(authorize|require|try_authorize|allows)(\()"
REFUSAL = re.compile(r"return Err(\()refuse(?:_name)?\(")
# What filters a listing or an answer, or is one part of a check's condition. "Yes" allows.
QUESTION = re.compile(r"(?:\.(sees|has|has_control|is_known|is_administrator)|rights\.(held)\.contains)(\()")
FLAG = re.compile(r"(?:rights\.(controls|lent)|identity\.(is_administrator))\b(?! =|\()")


@dataclass(frozen=True)
class Site:
    """`before` and `after` go round the source from `start` to `end`, with the site's number in place of `#`."""

    check: str
    start: int
    end: int
    before: str
    after: str


def calls_of(names: set[str]) -> str:
    return rf"(?<![\w.:])(?<!fn )(?:\w+::)*({'|'.join(sorted(names))})(\()"


def checkers(sources: list[str]) -> set[str]:
    """The `require…` functions that decide on access, directly or by another of them. The rest validate input."""
    functions = [found for source in sources for found in FUNCTION.finditer(source) if CHECKER.fullmatch(found[2])]
    names = {"overrides", "refuse"}
    while True:
        calls = re.compile(f"{ASKING}|{calls_of(names)}")
        more = {function[2] for function in functions if calls.search(function[0])} - names
        if not more:
            return {name for name in names if CHECKER.fullmatch(name)}
        names |= more


def end_of_brackets(source: str, opening: int) -> int:
    depth = 0
    for token in STRING_OR_BRACKET.finditer(source, opening):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth == 0:
            return token.end()
    raise ValueError(f"unbalanced brackets at: {source[opening : opening + 80]}")


def sites_in(source: str, checking: set[str]) -> Iterator[Site]:
    for call in [*re.finditer(ASKING, source), *re.finditer(calls_of(checking), source)]:
        end = end_of_brackets(source, call.start(2))
        yield Site(call[1], call.start(), end, "crate::switch::leave(crate::switch::enter(#), ", ")")
    for refusal in REFUSAL.finditer(source):
        end = end_of_brackets(source, refusal.start(1))
        yield Site("refuse", refusal.start(), end, "if crate::switch::refuses(#) { ", " }")
    for question in QUESTION.finditer(source):
        end = end_of_brackets(source, question.start(3))
        yield Site(question[1] or question[2], question.start(), end, "", ".or_removed(#)")
    for flag in FLAG.finditer(source):
        switch = ".unless_removed(#)" if flag[1] == "lent" else ".or_removed(#)"
        yield Site(flag[1] or flag[2], flag.start(), flag.end(), "", switch)


def named_sites(source: str, checking: set[str]) -> Iterator[tuple[str, Site]]:
    """Names such as `carry authorize` and `carry authorize 2`: unlike line numbers, they outlast edits."""
    source = source.split("#[cfg(test)]\nmod tests {")[0]
    functions = list(FUNCTION.finditer(source))
    seen: Counter[str] = Counter()
    for site in sorted(sites_in(source, checking), key=lambda site: site.start):
        function = next(function for function in functions if function.start() <= site.start < function.end())
        name = f"{function[2]} {site.check}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} {seen[name]}", site
