"""Makes each need and each stop in the table of actions removable by itself."""

import re

# `Delete { Folder "delete" Has(DELETE_FOL); Fixed }`, where a further line of the action leaves its name out.
ON_OBJECTS = re.compile(r' +(?P<action>\w+)? +\{ (?P<on>\w+) +"[^"]+" +(?P<needs>[^;]+?)(?:; (?P<stops>[\w, ]+))? \}')
ON_THE_STORE = re.compile(r' +(?P<action>\w+) +"[^"]+" +\w+')


def with_numbers(source: str, names: list[str]) -> str:
    """Adds the sites to `names`, and puts their numbers before each line's verb, where `switch::row` finds them."""

    def number(name: str) -> str:
        names.append(f"policy/actions.rs {name}")
        return str(len(names) - 1)

    lines, action = [], ""
    for line in source.splitlines():
        if row := ON_OBJECTS.fullmatch(line):
            action = row["action"] or action
            numbers = ["-" if row["needs"] == "Nothing" else number(f"{action} {row['on']} needs")]
            numbers += [number(f"{action} {row['on']} stop {stop}") for stop in re.findall(r"\w+", row["stops"] or "")]
        elif row := ON_THE_STORE.fullmatch(line):
            numbers = [number(f"{row['action']} needs")]
        elif '"' in line and not line.lstrip().startswith("//"):
            raise ValueError(f"not a line of the table: {line}")
        else:
            numbers = []
        lines.append(line.replace('"', f'"{" ".join(numbers)}:', 1) if numbers else line)
    return "\n".join(lines) + "\n"
