"""The recipes of docs/recipes.md, as printed, on real test runners."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from scripts.support.harness import build, expect, scratch
from scripts.support.suites import environment, recipes, shell, write

# One name is the end of another, which a runner that matches parts of paths would run twice.
NAMES = ["a", "data", "mail", "shop"]
PACKAGES = ["jest@29.7.0", "jest-junit@16.0.0", "vitest@3.2.4", "@playwright/test@1.56.1"]
NOTE_IN_JS = "require('fs').appendFileSync(process.env.RAN, 'NAME ')"


@dataclass
class Runner:
    name: str
    file: str
    # A test that adds its NAME to the file $RAN, and then runs BODY.
    source: str
    failure: str


RUNNERS = [
    Runner("Jest", "src/NAME.test.js", f"test('t', () => {{ {NOTE_IN_JS}; BODY }})", "throw 1"),
    Runner(
        "Vitest",
        "src/NAME.test.js",
        f"import {{ test }} from 'vitest'; test('t', () => {{ {NOTE_IN_JS}; BODY }})",
        "throw 1",
    ),
    Runner(
        "Playwright",
        "e2e/NAME.spec.js",
        f"require('@playwright/test').test('t', () => {{ {NOTE_IN_JS}; BODY }})",
        "throw 1",
    ),
    Runner(
        "Go",
        "NAME/a_test.go",
        """package NAME
        import ("os"; "testing")
        func TestIt(t *testing.T) {
            ran, _ := os.OpenFile(os.Getenv("RAN"), os.O_APPEND|os.O_WRONLY, 0)
            ran.WriteString("NAME ")
            BODY
        }""",
        "t.Fail()",
    ),
    Runner(
        "minitest",
        "test/NAME_test.rb",
        "class ItTest < Minitest::Test; def test_it; File.write(ENV['RAN'], 'NAME ', mode: 'a'); BODY; end; end",
        "flunk",
    ),
]


def check(binary: Path, folder: Path, runner: Runner) -> None:
    def add(name: str, body: str = "") -> None:
        write(folder, {runner.file.replace("NAME", name): runner.source.replace("NAME", name).replace("BODY", body)})

    def run() -> subprocess.CompletedProcess[str]:
        write(folder, {"ran": ""})
        return shell(recipe, folder, environment(binary, RAN=folder / "ran"))

    (recipe,) = recipes("docs/recipes.md", runner.name)
    for name in NAMES:
        add(name)
    for claim in ("no such timings", "4 matched"):
        done = run()
        ran = sorted((folder / "ran").read_text().split())
        is_clean = done.returncode == 0 and claim in done.stderr and "unconfirmed" not in done.stderr
        expect(is_clean and ran == NAMES, f"{runner.name}: each test once, {claim} {'' if is_clean else done.stderr}")
    for body in (runner.failure, "(((", *["exit!(0)"] * (runner.name == "minitest")):
        add("planted", body)
        done = run()
        is_named = "4 succeeded, 1 failed" in done.stderr
        expect(done.returncode == 1 and is_named, f"{runner.name}: {body} fails {'' if is_named else done.stderr}")


def main() -> None:
    binary = build()
    with scratch() as tools:
        write(tools, {"package.json": "{}"})
        subprocess.run(["npm", "install", "--silent", *PACKAGES], cwd=tools, check=True)
        for runner in RUNNERS:
            with scratch() as folder:
                write(folder, {"package.json": "{}", "go.mod": "module example.org/app\n"})
                (folder / "node_modules").symlink_to(tools / "node_modules")
                check(binary, folder, runner)


if __name__ == "__main__":
    main()
