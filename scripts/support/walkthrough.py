"""Runs the commands that a page of the docs shows."""

import re
import subprocess
from collections.abc import Sequence
from itertools import cycle

from scripts.support.harness import ROOT, Server, expect


def blocks_of(page: str, language: str, heading: str | None = None) -> list[str]:
    """The code blocks of a page, or of one of its sections. Never none, since a loop over none would pass."""
    text = (ROOT / page).read_text()
    if heading:
        text = re.split(r"^##+ ", text.split(f"# {heading}\n")[1], flags=re.MULTILINE)[0]
    blocks = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    if not blocks:
        raise LookupError(f"{page} has no {language} block under {heading or 'any heading'}")
    return blocks


def check_walkthrough(servers: Sequence[Server], page: str) -> None:
    """In a `console` block, each `$` line must print the lines below it. `…` stands for any text.

    The lines go to the servers in turn.
    """
    blocks = "".join(blocks_of(page, "console"))
    steps = re.findall(r"^\$ (.*(?:\n    \S.*)*)\n((?:(?!\$).*\n)*)", blocks, re.MULTILINE)
    expect(steps, f"{page} has curl lines")
    lease = ""
    for (command, shown), server in zip(steps, cycle(servers)):
        # A reader pastes the lease of the last answer.
        here = command.replace("localhost:8080", f"localhost:{server.port}").replace("LEASE", lease)
        printed = subprocess.run(here, shell=True, cwd=ROOT, check=True, capture_output=True, text=True).stdout
        lease = [lease, *re.findall(r'"lease":"(.*?)"', printed)][-1]
        pattern = ".*".join(map(re.escape, shown.strip().split("…")))
        expect(re.fullmatch(pattern, printed.strip(), re.DOTALL), f"{command}\n{printed[:400].strip()}")
