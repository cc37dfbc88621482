"""The recipes of docs/sharding.md, as printed, on real test runners."""

import shutil
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from scripts.support.harness import build, expect, scratch
from scripts.support.suites import PLANTED, copy_toolz_tests, environment, recipes, shell, tests_run, write

PAGE = "docs/sharding.md"
SHARDS = 3
NAMES = ("cart", "user", "mail", "shop")


@dataclass
class Run:
    failed_shards: int
    tests: Counter[str]
    notes: str


def run_shards(binary: Path, folder: Path, recipe: str, timings: str = "--timings timings.json") -> Run:
    shutil.rmtree(folder / "reports", ignore_errors=True)
    script = recipe.replace("--timings timings.json", timings)
    done = [shell(script, folder, environment(binary, SHARD=shard, SHARDS=SHARDS)) for shard in range(SHARDS)]
    return Run(sum(shard.returncode != 0 for shard in done), tests_run(folder / "reports"), done[0].stderr)


def merge_timings(binary: Path, folder: Path) -> None:
    merged = shell(recipes(PAGE, "Keep the timings fresh")[0], folder, environment(binary))
    expect(merged.returncode == 0, f"the reports are merged {merged.stderr}")


def check_pytest(binary: Path, folder: Path, recipe: str) -> None:
    def unsharded() -> Counter[str]:
        shell("pytest --junitxml=whole/report.xml", folder, environment(binary))
        return tests_run(folder / "whole")

    copy_toolz_tests(folder)
    tests = unsharded()
    expect(len(tests) > 100, f"the suite has {len(tests)} tests")
    missing = run_shards(binary, folder, recipe)
    expect((missing.failed_shards, missing.tests) == (SHARDS, Counter()), "missing timings fail every shard")
    first = run_shards(binary, folder, recipe, "--list")
    expect((first.failed_shards, first.tests) == (0, tests), "a first run has each test once")
    merge_timings(binary, folder)
    fresh = run_shards(binary, folder, recipe)
    expect((fresh.failed_shards, fresh.tests) == (0, tests), "fresh timings: each test once")
    # A skipped test gives no duration.
    skipped = (folder / "whole/report.xml").read_text().count("<skipped") if "--collect-only" in recipe else 0
    expect(f" {skipped} estimated; 0 timings unused" in fresh.notes, fresh.notes.strip())

    shutil.copytree(folder / "reports", folder / "junit")
    (folder / "tests/test_recipes.py").rename(folder / "tests/test_renamed.py")
    (folder / "tests/test_utils.py").unlink()
    write(folder, {"tests/test_new.py": PLANTED})
    tests = unsharded()
    for timings in ("timings.json", "junit"):
        stale = run_shards(binary, folder, recipe, f"--timings {timings}")
        expect((stale.failed_shards, stale.tests) == (1, tests), f"stale {timings}: each once, and the new one fails")


def check_runner(binary: Path, folder: Path, runner: str, file: str, source: str, bodies: tuple[str, str]) -> None:
    def add(name: str, body: str) -> None:
        write(folder, {file.replace("NAME", name): source.replace("NAME", name).replace("BODY", body)})

    (recipe,) = recipes(PAGE, runner)
    for name in NAMES:
        add(name, bodies[0])
    first = run_shards(binary, folder, recipe, "--list")
    expect((first.failed_shards, list(first.tests.values())) == (0, [1] * 4), f"{runner}: a first run {first.notes}")
    merge_timings(binary, folder)
    add("planted", bodies[1])
    stale = run_shards(binary, folder, recipe)
    expect((stale.failed_shards, list(stale.tests.values())) == (1, [1] * 5), f"{runner}: a new test runs and fails")
    expect("4 matched, 1 estimated" in stale.notes, f"{runner}: the others find their times")


def main() -> None:
    binary = build()
    for recipe in recipes(PAGE, "pytest"):
        with scratch() as folder:
            check_pytest(binary, folder, recipe)
    with scratch() as folder:
        source = "RSpec.describe('NAME') { it('works') { BODY } }"
        check_runner(binary, folder, "RSpec", "spec/NAME_spec.rb", source, ("1", "raise"))
    with scratch() as folder:
        write(folder, {"package.json": "{}"})
        subprocess.run(["npm", "install", "--silent", "jest@29.7.0", "jest-junit@16.0.0"], cwd=folder, check=True)
        check_runner(binary, folder, "Jest", "src/NAME.test.js", "test('NAME', () => { BODY })", ("", "throw 1"))
    with scratch() as folder:
        write(folder, {"go.mod": "module example.org/app\n"})
        source = 'package NAME\nimport "testing"\nfunc Test_NAME(t *testing.T) { BODY }\n'
        check_runner(binary, folder, "Go", "NAME/a_test.go", source, ("", "t.Fail()"))


if __name__ == "__main__":
    main()
