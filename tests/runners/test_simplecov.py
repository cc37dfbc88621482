"""SimpleCov's gate judges all runners of this run, and no earlier run."""

import json
import time

import pytest

from project import finish

BOTH, ONE = "makespan test -j2 -- rspec", "makespan test -j2 -- rspec spec/a_spec.rb"


@pytest.fixture(params=[False, True], ids=["alone", "with parallel_tests"])
def covered(project, ruby, request):
    ruby.use_in(project, with_parallel_tests=request.param)
    return write_suite(project)


def write_suite(project, setting="", helper=""):
    """Each of its two files covers one method."""
    start = f"SimpleCov.start {{ add_filter 'spec'; minimum_coverage 100; {setting} }}"
    specs = {f"spec/{name}_spec.rb": f"RSpec.describe('{name}') {{ it {{ sleep 1; {name} }} }}" for name in "ab"}
    project.write({**specs, ".rspec": "--require helper", "app.rb": "def a\n  1\nend\ndef b\n  2\nend\n"})
    project.write({"spec/helper.rb": f"require 'simplecov'\n{start}\nrequire './app'\n{helper}"})
    return project


def assert_is_below_the_gate(run):
    assert run.status == 1 and run.output.count("(75.00%) is below") == 1


@pytest.mark.parametrize("folder", ["coverage", "out/ruby"])
def test_it_adds_the_runners_up_and_drops_the_run_before(covered, folder):
    write_suite(covered, f"coverage_dir '{folder}'")
    assert covered.run(BOTH).status == 0
    assert json.loads(covered.read(f"{folder}/.last_run.json"))["result"]["line"] == 100
    assert_is_below_the_gate(covered.run(ONE))


def test_one_runner_is_judged(covered):
    assert_is_below_the_gate(covered.run(ONE.replace("-j2", "-j1")))


def test_a_run_is_judged_while_another_has_the_first_slots(covered):
    covered.write({"other/holds_spec.rb": "File.write('holds', ''); sleep 0.1 until File.exist?('done')"})
    other = covered.start("makespan test -j2 -- rspec --options /dev/null other")
    try:
        while not (covered.folder / "holds").exists():
            assert other.poll() is None
            time.sleep(0.05)
        assert_is_below_the_gate(covered.run(ONE))
    finally:
        covered.write({"done": ""})
        finish(other)


def test_a_runner_that_starts_after_the_last_test_counts_too(covered):
    write_suite(covered, helper="sleep 3 if ENV['TEST_ENV_NUMBER'] == '2'")
    assert_is_below_the_gate(covered.run(ONE))


@pytest.mark.parametrize("waiter", ["first_process?", "last_process?"])
def test_a_hook_may_wait_for_the_other_runners(project, ruby, waiter):
    ruby.use_in(project, with_parallel_tests=True)
    waiting = f"ParallelTests.wait_for_other_processes_to_finish if ParallelTests.{waiter}"
    write_suite(project, helper=f"require 'parallel_tests'\nRSpec.configure {{ |c| c.after(:suite) {{ {waiting} }} }}")
    assert_is_below_the_gate(project.run(ONE.replace(" -- ", " --timeout 20 -- ")))


def test_a_folder_for_each_runner_gets_a_note(covered):
    write_suite(covered, "coverage_dir 'coverage/' + ENV['MAKESPAN_SLOT']")
    assert "no gate sees the total" in covered.run(BOTH).output
