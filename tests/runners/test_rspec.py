"""`makespan test` on RSpec: a suite with hooks, shared examples and a database, and the suites that can fool it."""

import json
import re
import shutil

import pytest

from project import CASES
from scripts.support.suites import recipes

PASSING = {f"spec/fine_{at}_spec.rb": f"RSpec.describe('fine {at}') {{ it('works') {{}} }}" for at in range(10)}
JUNIT = "--format progress --format RspecJunitFormatter --out"


@pytest.fixture
def shop(project):
    shutil.copytree(CASES / "rspec/shop", project.folder, dirs_exist_ok=True)
    return project


def add_cases(project, *names):
    project.write({**PASSING, **{f"spec/{name}": (CASES / "rspec" / name).read_text() for name in names}})


@pytest.mark.parametrize("options", ["", "--whole-files"])
def test_every_example_ends_as_in_the_plain_run(shop, options):
    plain = shop.run(f"bundle exec rspec {JUNIT} plain.xml && false; rm hooks.log")
    run = shop.run(f"makespan test -j3 {options} --junit ours.xml -- bundle exec rspec {JUNIT} own.xml")
    assert run.status == 1 and len(run.failed) == 1 and "1 failure" in plain.output
    assert shop.results("ours.xml") == shop.results("own.xml") == shop.results("plain.xml")
    assert sorted(shop.read("hooks.log").splitlines()) == [f"{e} {n}" for e in ("down", "up") for n in ("", 2, 3)]
    [command] = re.findall("to reproduce: (.*)", run.output)
    assert shop.run(command).failed == run.failed


def test_coverage_adds_up_to_the_plain_run_s(shop):
    def covered():
        return json.loads(shop.read("coverage/.last_run.json"))["result"]["line"]

    assert shop.run("COVERAGE=1 bundle exec rspec --tag ~broken").status == 0
    plain = covered()
    shutil.rmtree(shop.folder / "coverage")
    recipe = recipes("docs/test.md", "Coverage")[2].replace("exec rspec", "exec rspec --tag ~broken")
    assert shop.run(recipe, COVERAGE=1).status == 0
    assert covered() == plain < 100


def test_a_failure_s_words_stay_text(each_rspec):
    each_rspec.write({"spec/a_spec.rb": r"""RSpec.describe("a") { it("b\e[2J") { raise "\e[2Jc" } }"""})
    run = each_rspec.run("makespan test -j1 -- rspec")
    assert run.status == 1 and "[2Jc" in run.output and "\x1b" not in run.output


def test_an_example_that_aborts_fails_and_the_rest_of_its_file_runs(each_rspec):
    add_cases(each_rspec, "aborts_spec.rb")
    run = each_rspec.run("makespan test -j2 --retries 1 -- rspec")
    assert run.status == 1 and run.failed == ["./spec/aborts_spec.rb[1:1]", "./spec/aborts_spec.rb[1:2]"]
    assert "no config" in run.output and "makespan_adapter" not in run.output and not run.named("flaky: ")


def test_a_retry_in_the_same_runner_takes_the_failure_s_place(each_rspec):
    add_cases(each_rspec, "fails_once_spec.rb")
    run = each_rspec.run(f"makespan test -j1 --retries 1 -- rspec {JUNIT} own.xml")
    assert run.status == 0 and run.named("flaky: ") == ["./spec/fails_once_spec.rb[1:1]"]
    assert len(each_rspec.results("own.xml")) == 11


def test_a_flake_does_not_explain_a_broken_clean_up(each_rspec):
    add_cases(each_rspec, "clean_up_fails_spec.rb", "fails_once_spec.rb")
    run = each_rspec.run("makespan test -j2 --retries 1 -- rspec")
    assert run.status == 1 and "clean-up is broken" in run.output
    assert run.named("flaky: ") == ["./spec/fails_once_spec.rb[1:1]"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ((CASES / "rspec/does_not_load_spec.rb").read_text(), "a_library_that_is_missing"),
        ("RSpec.configure { |c| c.before(:suite) { raise 'no database' } }", "no database"),
        ("RSpec.configure { |c| c.after(:suite) { raise 'rows are left' } }", "rows are left"),
        ("RSpec.describe('a') { before(:context) { raise 'no file' }; it('b') {} }", "no file"),
        ("RSpec.describe('a') { it('b') { exit 0 } }", "in this test"),
        ("RSpec.describe('a') { it('b') { RSpec.world.wants_to_quit = true } }", "outside any test"),
        ("at_exit { exit 2 }", "after its last test"),
    ],
)
def test_what_goes_wrong_around_the_examples_fails_the_run(each_rspec, source, cause):
    each_rspec.write({**PASSING, "spec/a_spec.rb": source})
    run = each_rspec.run("makespan test -j2 -- rspec")
    assert run.status == 1 and cause in run.output
    assert not any("fine" in id for id in run.failed)


def test_a_group_that_a_suite_s_hook_defines_runs(each_rspec):
    source = "RSpec.configure { |c| c.before(:suite) { RSpec.describe('a') { it('b') { raise 'late' } } } }"
    each_rspec.write({**PASSING, "spec/a_spec.rb": source})
    assert "11 examples, 1 failure" in each_rspec.run("rspec").output
    run = each_rspec.run("makespan test -j2 -- rspec")
    assert run.status == 1 and run.failed == ["./spec/a_spec.rb[1:1]"]


def test_fail_fast_stops_the_whole_run(each_rspec):
    each_rspec.write({"spec/a_spec.rb": "RSpec.describe('a') { 9.times { |n| it(n.to_s) { raise } } }"})
    run = each_rspec.run("makespan test -j1 -- rspec --fail-fast")
    assert len(run.failed) == 1 and "8 not run" in run.output
