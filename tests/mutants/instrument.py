"""Makes a copy of the project in which each permission check has a switch, and lists the checks in sites.txt."""

import shutil
import sys
from pathlib import Path

from . import HERE, ROOT, sites, table

LAYERS = ("policy", "store", "files", "ops", "upkeep")
# Where the policy decides: each text, and what takes its place so that a removed check passes.
HOOKS = {
    "policy/permit.rs": {"A::check(self, on)": "crate::switch::pardon(A::check(self, on))"},
    "policy/refusal.rs": {
        "    view.identity.is_administrator\n}": "    view.identity.is_administrator || crate::switch::passes()\n}",
    },
    "policy/action.rs": {
        "    if !needs.is_met(view, object)? && (matches!(needs, Needs::TheStore) || !overrides(view)) {": (
            "    let (row, verb) = crate::switch::row(verb);\n"
            "    if !needs.is_met(view, object)? && (matches!(needs, Needs::TheStore) || !overrides(view))"
            " && row.refuses(0) {"
        ),
        "for stop in *stops {": "for (column, stop) in (1..).zip(*stops) {",
        "= stop.reason(view, object)? {": "= stop.reason(view, object)?.filter(|_| row.refuses(column)) {",
        "Fixed.reason(view, object)?": "Fixed.reason(view, object)?.filter(|_| !crate::switch::passes())",
        "    if view.identity.is_administrator || (who == Who::Users && view.identity.is_known()) {": (
            "    let (row, verb) = crate::switch::row(verb);\n"
            "    if view.identity.is_administrator || (who == Who::Users && view.identity.is_known())"
            " || !row.refuses(0) {"
        ),
    },
}
# What a check is made of. Its callers are the sites.
PARTS_OF_CHECKS = {"policy/caller.rs", "policy/object.rs", *HOOKS}
TABLE = "policy/actions.rs"
# Every test loads drive.bash anew, so this line parts one test's refusals from the next one's.
MARK = 'echo "test ${BATS_TEST_NUMBER:-0}" >>"$MUTANT_LOG"\n'


def append(path: Path, text: str) -> None:
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def with_switches(source: str, numbered: list[tuple[int, sites.Site]]) -> str:
    insertions = [(site.start, site.before.replace("#", str(number))) for number, site in numbered]
    insertions += [(site.end, site.after.replace("#", str(number))) for number, site in numbered]
    for offset, text in sorted(insertions, reverse=True):
        source = source[:offset] + text + source[offset:]
    return source + "#[allow(unused_imports)]\nuse crate::switch::Switch as _;\n"


def with_hooks(name: str, source: str) -> str:
    for text, hooked in HOOKS[name].items():
        if text not in source:
            sys.exit(f"error: src/{name} no longer has `{text.strip()}`\nhint: adapt tests/mutants/instrument.py")
        source = source.replace(text, hooked)
    return source


def instrument(copy: Path) -> list[str]:
    src = copy / "src"
    files = [path.relative_to(src) for layer in LAYERS for path in sorted((src / layer).rglob("*.rs"))]
    sources = {
        str(file): (src / file).read_text(encoding="utf-8")
        for file in files
        if "tests" not in file.with_suffix("").parts
    }
    checking = sites.checkers(list(sources.values()))
    names: list[str] = []
    changed = {file: with_hooks(file, sources[file]) for file in HOOKS}
    changed[TABLE] = table.with_numbers(sources.pop(TABLE), names)
    for file in sorted(sources.keys() - PARTS_OF_CHECKS):
        numbered = []
        for name, site in sites.named_sites(sources[file], checking):
            numbered.append((len(names), site))
            names.append(f"{file} {name}")
        if numbered:
            changed[file] = with_switches(sources[file], numbered)
    for file, source in changed.items():
        (src / file).write_text(source, encoding="utf-8")
    return names


def main(copy: Path) -> None:
    shutil.rmtree(copy, ignore_errors=True)
    for folder in ("benches", "docs", "examples", "scripts", "src", "tests"):
        shutil.copytree(ROOT / folder, copy / folder, copy_function=shutil.copy)
    for file in ("Cargo.toml", "Cargo.lock"):
        shutil.copy(ROOT / file, copy)
    (copy / "target").mkdir()
    (copy / "target/tools").symlink_to(ROOT / "target/tools")
    shutil.copy(HERE / "switch.rs", copy / "src")
    append(copy / "src/lib.rs", "mod switch;\n")
    append(copy / "tests/shell/drive.bash", MARK)
    (copy / "sites.txt").write_text("".join(f"{name}\n" for name in instrument(copy)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
