"""Runs the examples in the README and the manual, a page at a time, in a copy of `samples/`.

| block | is |
|---|---|
| `console` | `$ command` lines for bash, each before its output and standard error |
| `pycon` | a doctest; a page's blocks share their names |
| `lucid`, `python` | written to the file that a first line of `// NAME.ipl` or `# NAME.py` names |
| any other `lucid` | compiled |

In expected output, `...` stands for any text, and a line of `...` for any lines. A command goes on
after a backslash, and to the end of a here-document.
"""

import doctest
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import lucid

CHECKOUT = Path(__file__).parents[2]
_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"(?://|#) (\S+\.(?:ipl|py))\n")
_COMMAND = re.compile(r"^\$ (.*<<-? *'?(\w+)'?.*\n(?:.*\n)*?\2|(?:.*\\\n)*.*)\n", re.MULTILINE)
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for block in _BLOCK.finditer(text):
        yield text.count("\n", 0, block.start()) + 1, block[2], textwrap.dedent(block[3])


def matches(expected, output):
    def pattern(line):
        if line.strip() == "...":
            return r"(?:.*\n)*"
        return ".*".join(map(re.escape, line.rstrip().split("..."))) + r" *\n"

    ended = output if output.endswith("\n") or not output else output + "\n"
    return re.fullmatch("".join(map(pattern, expected.splitlines())), ended) is not None


def console_faults(body, environment):
    before, *parts = _COMMAND.split(body)
    assert parts, "a console block has no command"
    assert not before, "a console block starts with a command"
    for command, expected in zip(parts[::3], parts[2::3], strict=True):
        output = subprocess.run(
            ["bash", "-c", command],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=120,
        ).stdout
        if not matches(expected, output):
            yield f"$ {command}\nExpected:\n{expected}Got:\n{output}"


def doctest_faults(body, names):
    example = doctest.DocTestParser().get_doctest(body, names, "the block", None, 0)
    assert example.examples, "a pycon block has no example"
    report = []
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        example, out=report.append, clear_globs=False
    )
    names.update(example.globs)
    return report


@pytest.fixture
def reader_folder(samples_copy, monkeypatch):
    """The folder that the reader works in. What is imported from it is forgotten afterwards."""
    monkeypatch.chdir(samples_copy)
    monkeypatch.syspath_prepend(samples_copy)
    yield samples_copy
    for path in samples_copy.glob("*.py"):
        if getattr(sys.modules.get(path.stem), "__file__", None) == str(path):
            del sys.modules[path.stem]


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(kind in ("console", "pycon", "lucid") for _, kind, _ in blocks(p))],
    ids=lambda page: page.name,
)
def test_examples(page, reader_folder, user_environment):
    names, faults = {"__name__": "__main__"}, []
    for line, kind, body in blocks(page):
        found = []
        if kind in ("lucid", "python") and (name := _FILE_NAME.match(body)):
            (reader_folder / name[1]).write_text(body, encoding="utf-8")
        elif kind == "lucid":
            lucid.compile(body)
        elif kind == "console":
            found = console_faults(body, user_environment)
        elif kind == "pycon":
            found = doctest_faults(body, names)
        faults += [f"{page.name}:{line}\n{fault}" for fault in found]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_says_what_it_is_and_every_link_leads_somewhere(page):
    assert [line for line, kind, _ in blocks(page) if not kind] == []
    prose = re.sub(r"`[^`\n]*`", "", _BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("expected", "output", "is_match"),
    [
        ("1\n2\n", "1\n2\n", True),
        ("1\n", "1\n2\n", False),
        ("", "error\n", False),
        ("1.5\n", "125\n", False),
        ("1\n...\n9\n", "1\n2\n3\n9\n", True),
        ("1\n...\n9\n", "1\n2\n19\n", False),
        ("took ... s\n", "took 3 s\n", True),
        ("took ... s\n", "took\n3 s\n", False),
    ],
)
def test_the_comparison_of_output(expected, output, is_match):
    assert matches(expected, output) == is_match
