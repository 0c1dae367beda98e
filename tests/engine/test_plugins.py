import json
import textwrap

import pytest

from cutangle import InputError, get_problem
from cutangle.naming import split_name
from tests.engine.helpers import run_command

GOOD = """
import cutangle, numpy as np

@cutangle.hookimpl
def cutangle_problems():
    def build(n):
        return cutangle.Problem(lambda x: x[0], n, describe=lambda r: {"note": "\\x1b[2J[b]"})
    return [cutangle.ProblemFactory("first", "", build, [cutangle.Parameter("n", int, 2)])]

@cutangle.hookimpl
def cutangle_methods():
    def propose(task):
        yield np.eye(task.n)
    return [cutangle.Method("corners", "", propose=propose)]

@cutangle.hookimpl
def cutangle_commands():
    return {"hello": lambda: print("hello from a plugin")}
"""
HOOK = "import cutangle\n@cutangle.hookimpl\n"
BROKEN = {
    "unimportable": "import no_such_module",
    "exiting": "raise SystemExit(3)",
    "misspelt": HOOK + "def cutangle_problem(): return []",
    "raising": HOOK + "def cutangle_methods(): raise RuntimeError('no')",
    "mistyped": HOOK + "def cutangle_problems(): return ['f2']",
    "clashing": HOOK + "def cutangle_problems(): return [cutangle.ProblemFactory('f1', '', 0)]",
    "untypable": HOOK + "def cutangle_commands(): return {'odd': 'no function'}",
}


def install(folder, sources):
    info = folder / "extras-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extras\nVersion: 1\n")
    entries = [f"{name} = plugin_{name}" for name in sources]
    (info / "entry_points.txt").write_text("\n".join(["[cutangle]", *entries]))
    for name, source in sources.items():
        (folder / f"plugin_{name}.py").write_text(textwrap.dedent(source))


def test_each_broken_plugin_costs_one_warning_that_names_it(tmp_path):
    install(tmp_path, BROKEN | {"good": GOOD})
    done = run_command("list", "--json", PYTHONPATH=str(tmp_path))
    assert done.returncode == 0
    assert [line.split("'")[1] for line in done.stderr.splitlines()] == sorted(BROKEN)
    listed = json.loads(done.stdout)
    assert {"f1", "spline", "first"} <= {problem["name"] for problem in listed["problems"]}
    assert {"auto", "corners"} <= {method["name"] for method in listed["methods"]}


def test_installed_plugin_adds_a_command(tmp_path):
    install(tmp_path, {"good": GOOD})
    assert run_command("hello", PYTHONPATH=str(tmp_path)).stdout == "hello from a plugin\n"


def test_loaded_file_works_with_workers_and_its_text_stays_text(tmp_path):
    (file := tmp_path / "mine.py").write_text(GOOD)
    done = run_command("solve", "first:n=3", "--method", "corners", "--load", file, "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert "0 1 0" in done.stdout
    assert r"\x1b[2J[b]" in done.stdout


def test_loading_a_broken_file_is_an_error(tmp_path):
    (file := tmp_path / "mine.py").write_text(BROKEN["clashing"])
    done = run_command("solve", "f1", "--load", file)
    assert (done.returncode, done.stdout) == (2, "")
    assert "'f1' is registered twice" in done.stderr


def test_values_may_hold_commas_and_colons():
    name = r"a: data=C:\my, own.csv, feed=0.2,0.8"
    assert split_name(name) == ("a", {"data": r"C:\my, own.csv", "feed": "0.2,0.8"})


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("splin", "Did you mean 'spline'"),
        ("spline:knot=3", "Did you mean 'knots'"),
        ("f1:n=three", "whole number"),
        ("f1:n", "has no value"),
        ("f1:n=2,n=3", "twice"),
    ],
)
def test_bad_names_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        get_problem(name)
