"""Suites that can fool a runner's driver. The right result is plain pytest's."""

import re

import pytest

DJANGO = {
    "settings.py": """
SECRET_KEY, INSTALLED_APPS, USE_TZ = "x", ["django.contrib.contenttypes", "django.contrib.auth"], True
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "db", "TEST": {"NAME": ".data/test_db"}}}
""",
    # pytest 7.0 fails if a file, such as another node's journal, goes away while it collects.
    ".data/keep": "",
    "pytest.ini": "[pytest]\nDJANGO_SETTINGS_MODULE = settings\npythonpath = .\n",
    "conftest.py": """
import pytest

@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    from django.contrib.auth.models import Group
    with django_db_blocker.unblock():
        Group.objects.create(name="seeded")
""",
    "test_a.py": "import time\ndef test_flushes(transactional_db): time.sleep(0.5)\n",
    **{
        f"test_seeded_{at}.py": "import time\nfrom django.contrib.auth.models import Group\n"
        "def test_seeded(db):\n    time.sleep(0.2)\n    assert Group.objects.count() == 1\n"
        for at in range(8)
    },
}


@pytest.fixture
def spread(each_pytest):
    return lambda options="": each_pytest.run(f"makespan test -j3 -- pytest {options}")


@pytest.mark.parametrize(
    ("case", "options", "passes", "shown"),
    [
        ("session_teardown", "", False, "leaked rows"),
        ("dependency", "", False, "real bug"),
        ("order", "", True, ""),
        ("teardown_hangs", "--timeout 2", False, "Timeout"),
        ("teardown_warns", "", False, "3 connections leaked"),
        ("frozen_clock", "", True, ""),
        ("skipped_module", "", True, ""),
        ("crashes", "", False, "test_crashes"),
    ],
)
def test_the_verdict_is_plain_pytest_s(each_pytest, spread, case, options, passes, shown):
    each_pytest.add_case(case)
    run = spread(options)
    assert (run.status == 0) == passes and shown in run.output
    assert not any("test_fine" in id for id in run.failed)


def test_an_exit_shows_its_message_and_its_status(each_pytest, spread):
    each_pytest.add_case("exits")
    run = spread()
    assert "database is gone" in run.output
    assert run.status == 7


def test_a_crash_fails_one_test_by_name(each_pytest, spread):
    each_pytest.add_case("crashes")
    assert set(spread().failed) == {"test_a.py::test_crashes"}


def test_a_test_that_its_runner_retries_has_passed(each_pytest, spread):
    each_pytest.add_case("recovers")
    if "oldest" in each_pytest.venv.name:
        each_pytest.write({"test_a.py": "runs = []\ndef test_recovers():\n    runs.append(1)\n    assert runs[1:]\n"})
    run = spread("--reruns 1")
    assert run.status == 0
    assert run.named("flaky: ") == ["test_a.py::test_recovers"]


@pytest.mark.parametrize("options", ["", "--snapshot-update"])
def test_no_snapshot_is_taken_for_unused(each_pytest, spread, options):
    each_pytest.add_case("snapshots")
    assert each_pytest.run("pytest --snapshot-update").status == 0
    before = each_pytest.run("cat __snapshots__/*").output
    assert spread(options).status == 0
    assert each_pytest.run("cat __snapshots__/*").output == before


def test_a_process_sets_each_session_parameter_up_once(each_pytest, spread):
    each_pytest.add_case("session_parameters")
    noting = 'print(__import__("os").getpid(), request.param, file=open("set_ups", "a"), flush=True)'
    each_pytest.write({"conftest.py": re.sub(r"print\(.*\)", noting, each_pytest.read("conftest.py"))})
    assert spread().status == 0
    set_ups = each_pytest.read("set_ups").splitlines()
    assert len(set_ups) == len(set(set_ups)) >= 2


def test_django_gets_a_database_a_process_and_flushes_it_last(each_pytest, spread):
    each_pytest.write(DJANGO)
    assert spread().status == 0


def test_an_xdist_group_stays_in_one_process_and_in_order(each_pytest, spread):
    source = """
import pytest, sys, time

@pytest.mark.xdist_group("state")
@pytest.mark.parametrize("step", range({0}, {0} + 4))
def test_step(step):
    time.sleep(0.1)
    assert getattr(sys, "step", -1) == step - 1
    sys.step = step
"""
    each_pytest.write({"test_a.py": source.format(0), "test_b.py": source.format(4)})
    assert spread("-n 2 --dist loadgroup").status == 0


def test_an_unused_snapshot_fails_the_run_as_under_xdist(project):
    project.add_case("snapshots")
    project.write({"test_gone.py": "def test_stays(snapshot): assert snapshot == 1\n"})
    project.run("echo 'def test_goes(snapshot): assert snapshot == 2' >> test_gone.py; pytest --snapshot-update")
    assert project.run("makespan test -j2 -- pytest").status == 0
    project.run("sed -i /test_goes/d test_gone.py")
    assert project.run("makespan test -j2 -- pytest").status == project.run("pytest -n2").status == 1
