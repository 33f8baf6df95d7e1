"""`lucid check --explain`, and completion in a shell."""

import os
import shutil
import subprocess
import sysconfig

import pytest
from click.shell_completion import BashComplete
from click.testing import CliRunner

from lucid.cli import main


def explained(source, *options):
    """What is said of each name, after the usual report."""
    result = CliRunner().invoke(main, ["check", "-e", source, "--explain", *options])
    assert result.exit_code == 0, result.output
    said = {}
    for line in result.stdout.partition("\n\n")[2].splitlines():
        name = line.partition("  ")[0] or next(reversed(said))
        said[name] = said.get(name, "") + line
    return said


def test_explain_names_what_holds_a_variable_back():
    said = explained('label where n = 0 fby n + step; label = "a" fby label ^ "b"; end')
    assert "runs in blocks" in said["n"] and "waits for an earlier one" in said["n"]
    assert "a point at a time" in said["label"] and "text or lists" in said["label"]


def test_explain_uses_the_inputs_that_are_given():
    source = "y where y = sqrt(x + index); end"
    assert "runs in blocks" in explained(source)["y"]
    assert "runs in blocks" not in explained("y where y = x; end", "--set", 'x="a"')["y"]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("lucid che", "check"),
        ("lucid run a.ipl --dema", "--demand"),
        ("lucid run --engine na", "native"),
        ("lucid warehouse cl", "clear"),
        ("lucid samples hamm", "hamming"),
    ],
)
def test_completion_in_bash(line, offered):
    script = f"""
        eval "$(_LUCID_COMPLETE=bash_source lucid)"
        COMP_WORDS=({line}) COMP_CWORD={line.count(" ")}
        _lucid_completion lucid
        echo "${{COMPREPLY[@]}}"
    """
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    output = subprocess.check_output(["bash", "-c", script], env=os.environ | {"PATH": path})
    assert output.decode().split() == [offered]


@pytest.mark.parametrize("line", ["run", "run --functions", "cost --warehouse", "trace --output"])
def test_paths_are_left_to_the_shell_to_complete(line):
    completer = BashComplete(main, {}, "lucid", "_LUCID_COMPLETE")
    assert [item.type for item in completer.get_completions(line.split(), "a")] == ["file"]
