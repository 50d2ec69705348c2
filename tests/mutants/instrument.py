"""Makes a copy of the project in which each permission check has a switch, and lists the checks in sites.txt."""

import shutil
import sys
from pathlib import Path

from . import HERE, ROOT, sites

VERDICT = "fn verdict(&self, condition: bool) -> Verdict {"
SWITCHED_VERDICT = VERDICT + " let condition = crate::switch::verdict(condition, self.identity.is_administrator);"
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


def instrument(copy: Path) -> list[str]:
    dms = copy / "src/dms"
    files = [path for path in sorted(dms.rglob("*.rs")) if "tests" not in path.relative_to(dms).parts]
    sources = {path: path.read_text(encoding="utf-8") for path in files}
    checking = sites.checkers(list(sources.values()))
    permit = sources.pop(dms / "permit.rs")
    if VERDICT not in permit:
        sys.exit(f"error: src/dms/permit.rs no longer has `{VERDICT}`\nhint: adapt tests/mutants/instrument.py")
    (dms / "permit.rs").write_text(permit.replace(VERDICT, SWITCHED_VERDICT), encoding="utf-8")
    names: list[str] = []
    for path, source in sources.items():
        numbered = []
        for name, site in sites.named_sites(source, checking):
            numbered.append((len(names), site))
            names.append(f"{path.relative_to(dms)} {name}")
        if numbered:
            path.write_text(with_switches(source, numbered), encoding="utf-8")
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
