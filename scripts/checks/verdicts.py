"""Suites that can fool a batch's report, on the real runners. `work` must end as the plain runner does."""

import json
import os
import pty
import re
import shutil
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from scripts.support.harness import ROOT, build, expect, scratch
from scripts.support.suites import environment, shell, write

CASES = ROOT / "tests/data/runners"
RSPEC = "rspec --format progress --format RspecJunitFormatter --out {report} {}"


def run_batches(binary: Path, folder: Path, ids: list[str], options: str, command: str) -> tuple[int, str]:
    write(folder, {"list": "\n".join(ids), "known.json": json.dumps(dict.fromkeys(ids, 0.001))})
    line = f"makespan work list -j 2 --batch --timings known.json {options} -- {command}"
    done = shell(line, folder, environment(binary))
    return done.returncode, done.stderr


def named(label: str, notes: str) -> list[str]:
    return sorted(Path(id).name for id in re.findall(rf"^{label}: (\S+)", notes, re.MULTILINE))


def check_rspec(binary: Path, guilty: str, flaky: list[str], retries: int) -> None:
    with scratch() as folder:
        specs = {f"spec/{n}_spec.rb": f"RSpec.describe('{n}') {{ it('works') {{}} }}" for n in "abcdefghijkl"}
        specs |= {f"spec/{name}": (CASES / "rspec" / name).read_text() for name in [guilty, *flaky]}
        write(folder, specs)
        status, notes = run_batches(binary, folder, list(specs), f"--retries {retries}", RSPEC)
        found = (status, named("failed", notes), named("flaky", notes))
        expect(found == (1, [guilty], flaky), f"RSpec, {retries} retries: {found}")
        expect(not flaky or "fails once: expected true got false" in notes, "a failure's line gives the reason")


def check_pytest(binary: Path, folder: Path) -> None:
    shutil.copy(CASES / "pytest/skipped_module/test_a.py", folder)
    status, notes = run_batches(binary, folder, ["test_a.py"], "--skip-status 5", "pytest --junitxml={report} {}")
    expect(status == 0 and "1 skipped" in notes, "pytest: a skipped module alone in a batch")
    shard = shell("makespan plan list --list -m 1 --machine 0 --skip-status 5 -- pytest", folder, environment(binary))
    expect(shard.returncode == 0, "pytest: the same alone in a shard")


def check_javascript(binary: Path, folder: Path) -> None:
    write(folder, {"package.json": "{}", "playwright.config.js": "module.exports = {testDir: 'e2e'}"})
    packages = ["jest@29.7.0", "jest-junit@16.0.0", "@playwright/test@1.56.1"]
    subprocess.run(["npm", "install", "--silent", *packages], cwd=folder, check=True)
    # One has the name of the file that Playwright passes over.
    passes = "require('@playwright/test').test('works', () => {})"
    write(folder, {f"e2e/{name}.spec.js": passes for name in ("a", "b", "c", "d", "e", "cart")})
    shutil.copytree(CASES / "playwright", folder / "e2e", dirs_exist_ok=True)
    ids = [str(path.relative_to(folder)) for path in folder.glob("e2e/**/*.js")]
    command = "env PLAYWRIGHT_JUNIT_OUTPUT_FILE={report} node_modules/.bin/playwright test --reporter=junit {}"
    status, notes = run_batches(binary, folder, ids, "", command)
    expect(
        status == 1 and re.findall("^failed: (\\S+)", notes, re.MULTILINE) == ["e2e/(shop)/cart.spec.js"], "Playwright"
    )

    shutil.copy(CASES / "jest/slow_set_up.test.js", folder)
    command = (
        "env JEST_JUNIT_ADD_FILE_ATTRIBUTE=true JEST_JUNIT_OUTPUT_FILE={report} "
        "node_modules/.bin/jest --runTestsByPath {} --reporters=jest-junit"
    )
    run_batches(binary, folder, ["slow_set_up.test.js"], "--save-timings t.json", command)
    expect(json.loads((folder / "t.json").read_text())["slow_set_up.test.js"] >= 2, "Jest: a set-up is learned")


def check_terminal(binary: Path, folder: Path) -> None:
    write(folder, {"list": "a\n"})
    process, terminal = pty.fork()
    if process == 0:
        reads = ["sh", "-c", "read line < /dev/tty", "sh"]
        os.execv(binary, ["makespan", "work", str(folder / "list"), "--timeout", "60", "--", *reads])
    shown = b""
    with suppress(OSError):
        while piece := os.read(terminal, 4096):
            shown += piece
    os.waitpid(process, 0)
    expect(b"1 failed" in shown and b"timed out" not in shown, "a command that reads the terminal fails")


def check_bad_certificate(binary: Path, folder: Path) -> None:
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out certificate -subj /CN=localhost"
    shell(make, folder, environment(binary))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "certificate", folder / "key")
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        env = environment(binary, MAKESPAN_SERVER=f"https://localhost:{server.server_port}")
        for line in ("makespan work --queue q -- true", "python3 -c 'import makespan; makespan.Client().queue(\"q\")'"):
            said = shell(line, folder, env).stderr
            expect("certificate" in said and "been away" not in said, f"a bad certificate is named: {line}")
        server.shutdown()


def main() -> None:
    binary = build()
    for retries in (0, 1):
        check_rspec(binary, "aborts_spec.rb", [], retries)
        check_rspec(binary, "does_not_load_spec.rb", [], retries)
    check_rspec(binary, "clean_up_fails_spec.rb", ["fails_once_spec.rb"], 1)
    for check in (check_pytest, check_javascript, check_terminal, check_bad_certificate):
        with scratch() as folder:
            check(binary, folder)


if __name__ == "__main__":
    main()
