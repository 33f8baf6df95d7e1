"""Help, samples, statistics, and how a run that goes wrong is reported."""

import re
from pathlib import Path

import click
import pytest

from lucid import __version__
from lucid.cli import main


def command_paths(command=main, path=()):
    yield path
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_paths(command.get_command(context, name), (*path, name))


@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_every_help_has_an_example(lucid, path):
    result = lucid(*path, "--help")
    assert result.exit_code == 0
    assert re.search(rf"Example.*:\n(.+\n)*? +.*{'.+'.join(['lucid', *path])}", result.stdout)


def test_the_manual_names_every_command_and_option_of_run():
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    names = [f"lucid {path[0]}" for path in command_paths() if path]
    run = main.get_command(click.Context(main), "run")
    names += [option.opts[0] for option in run.params if isinstance(option, click.Option)]
    assert [name for name in names if f"`{name}" not in manual] == []


def test_version(spawn):
    assert spawn("--version").finish() == (0, f"lucid, version {__version__}\n", "")


def test_samples_are_listed_and_printed(lucid):
    listed = dict(line.split(maxsplit=1) for line in lucid("samples").stdout.splitlines())
    assert listed.keys() >= {path.stem for path in Path().glob("*.ipl")}
    assert listed["primes"].startswith("The primes")
    assert lucid("samples", "primes").stdout == Path("primes.ipl").read_text()


def test_a_misspelt_sample(lucid):
    result = lucid("samples", "prims")
    assert result.exit_code == 2
    assert "did you mean `primes`?" in result.stderr


def test_two_thousand_primes_on_native_code(lucid):
    result = lucid("run", "primes.ipl", "--demand", 2000, "--engine", "native", "--stats")
    primes = result.stdout.split()
    assert (len(primes), primes[19], primes[-1]) == (2000, "71", "17389")
    assert re.search(r"^native: .*\brow\b", result.stderr, re.MULTILINE)
    assert "python" not in result.stderr


def test_stats_say_why_something_stayed_in_python(lucid):
    far = '(if time > 0 then "b" else "" fi @ 2 ** 62)'  # too far out for compiled text
    program = f'word where word = "a" fby word ^ {far}; end'
    result = lucid("run", "-e", program, "--demand", 2, "--engine", "native", "--stats")
    assert result.stdout == "a\nab\n"
    assert re.search(r"^demands: \d+ \(\d+ hits", result.stderr)
    assert re.search(r"^python: .*word.*text", result.stderr, re.MULTILINE)


def test_an_error_value_is_explained_and_the_run_goes_on(lucid, engine):
    result = lucid("run", "-e", "6 div (time - 1)", "--demand", 3, "--engine", engine)
    assert (result.exit_code, result.stdout) == (1, "-6\nerror\n6\n")
    assert result.stderr == (
        "error: division by zero\n"
        "  --> <-e>:1:1\n"
        "   |\n"
        " 1 | 6 div (time - 1)\n"
        "   | ^^^^^^^^^^^^^^^^\n"
        "   = at time=1\n"
        "   = demanded by the output at time=1\n"
    )


def test_many_errors_are_counted_and_only_some_explained(lucid):
    result = lucid("run", "-e", "time / 0", "--demand", 500)
    assert result.stdout == "error\n" * 500
    assert result.stderr.count("division by zero") == 20
    assert result.stderr.endswith("500 of the values were errors\n")


def test_a_cycle_stops_the_run_after_the_values_before_it(lucid, engine):
    program = "a where a = if time < 2 then time else b + 1 fi; b = a * 2; end"
    result = lucid("run", "-e", program, "--engine", engine)
    assert (result.exit_code, result.stdout) == (1, "0\n1\n")
    assert "a at time=2 -> b at time=2" in result.stderr
    assert "b at time=2 -> a at time=2" in result.stderr
