"""Holds the service's modules to the table in docs/architecture.md, and all crates' files to importing in no circle."""

import re
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from scripts.support.harness import ROOT, expect

SOURCE = ROOT / "src"


def documented_rows() -> dict[str, int]:
    """Row 0 is the top."""
    section = (ROOT / "docs/architecture.md").read_text().split("## Modules")[1].split("\n## ")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {module: row for row, cell in enumerate(first_cells) for module in re.findall(r"`(\w+)`", cell)}


def first_names(paths: str) -> list[str]:
    """Of the path, or of each path in the braces, at the start of the text."""
    if not paths.startswith("{"):
        return re.findall(r"^\w+", paths)
    inner = paths[1:]
    while (flatter := re.sub(r"^([^{}]*)\{[^{}]*\}", r"\1", inner)) != inner:
        inner = flatter
    return re.findall(r"(?:^|,)\s*(\w+)", inner.split("}")[0])


def imports_of(code: str, depth: int) -> Iterator[str]:
    """The names that a file, `depth` modules below the crate's root, takes from that root."""
    code = re.sub(r"^\s*//.*", "", code, flags=re.MULTILINE)
    for root in re.finditer(rf"\bcrate::|(?<!::)\b(?:super::){{{depth},}}", code):
        yield from first_names(code[root.end() :])


def module_path(file: Path) -> tuple[str, ...]:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


def import_graph() -> dict[str, set[str]]:
    files = [file for file in SOURCE.rglob("*.rs") if file not in (SOURCE / "lib.rs", SOURCE / "main.rs")]
    graph: dict[str, set[str]] = {module_path(file)[0]: set() for file in files}
    for file in files:
        path = module_path(file)
        graph[path[0]].update(imports_of(file.read_text(), len(path)))
    return {module: (used & graph.keys()) - {module} for module, used in graph.items()}


def sibling_graph(folder: Path) -> dict[str, set[str]]:
    """What the files of a folder import from each other."""
    files = {file.stem: file for file in folder.glob("*.rs") if file.stem not in ("mod", "lib", "main")}
    return {name: set(imports_of(file.read_text(), 1)) & files.keys() - {name} for name, file in files.items()}


def upward_imports(graph: dict[str, set[str]], rows: dict[str, int]) -> list[str]:
    return sorted(f"{user} imports {used}" for user in graph for used in graph[user] if rows[used] < rows[user])


def circle_in(graph: dict[str, set[str]]) -> list[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def check_the_check() -> None:
    code = "use crate::{a::{x, y}, b};\n// crate::no\nlet z = crate::c::z(super::super::d::w, super::sibling);"
    expect(list(imports_of(code, 2)) == ["a", "b", "c", "d"], "every form of an import is seen")
    wrong = {"top": {"low"}, "low": {"top"}}
    expect(upward_imports(wrong, {"top": 0, "low": 1}) == ["low imports top"], "an upward import is found")
    expect(circle_in(wrong), "a circle is found")


def main() -> None:
    check_the_check()
    graph = import_graph()
    rows = documented_rows()
    strays = sorted(graph.keys() ^ rows.keys())
    expect(not strays, f"the table has the {len(graph)} modules, and no other {strays or ''}")
    upward = upward_imports(graph, rows)
    expect(not upward, f"all {sum(map(len, graph.values()))} imports go downwards {upward or ''}")
    folders = {file.parent for source in (SOURCE, ROOT / "crates") for file in source.rglob("*.rs")}
    circles = list(filter(None, map(circle_in, [graph, *map(sibling_graph, folders)])))
    expect(not circles, f"none goes in a circle, nor any within the {len(folders)} folders {circles or ''}")


if __name__ == "__main__":
    main()
