"""Runs the programs in `programs/`. A line of `---` separates one from the next.

What a program should do is written beside it, in comments:

    1 + 1,       //= 2             an element of the subject, which is a list, as it is printed
    1 / 0,       //! by zero       an element that is an error, and a part of its message
    //> 0, 1, 2                    the subject's first values along time; `eod` is where it ends
    1 +          //# expected      the line that is blamed for stopping the run, and a part
                                   of the message; one on a line of its own adds another part

The elements of a list are demanded one by one, as variables, so that one run serves them all.
"""

import re
from pathlib import Path

import pytest

import lucid
from lucid.writing.text import show_all

_EXPECTATION = re.compile(r"^(.*?)[ \t]*//([=!>#]) (.*)$", re.MULTILINE)


def programs(*marks):
    for path in sorted(Path(__file__).with_name("programs").glob("*.ipl")):
        line = 1
        for text in path.read_text(encoding="utf-8").split("---\n"):
            found = {mark for _, mark, _ in _EXPECTATION.findall(text)}
            assert found, f"{path.name}:{line} expects nothing"
            if found & set(marks):
                assert found <= set(marks), f"{path.name}:{line} mixes kinds of expectation"
                yield pytest.param(text, id=f"{path.name}:{line}")
            line += text.count("\n") + 1


def shown(value):
    def in_engine_form(item):
        return tuple(map(in_engine_form, item)) if type(item) is list else item

    return show_all([in_engine_form(value)])[0]


def as_variables(text):
    """The program with each element of its subject moved into its outermost clause."""
    elements = _EXPECTATION.findall(text)
    clause = re.search(r"^\] where$(.*)", text, re.MULTILINE | re.DOTALL)
    definitions = "".join(
        f"element{number} = {code.removesuffix(',')};\n"
        for number, (code, _, _) in enumerate(elements)
    )
    return f"0 where\n{definitions}{clause[1] if clause else 'end'}", elements


@pytest.mark.parametrize("text", list(programs("=", "!")))
def test_values(text, engine):
    lucid.compile(text)
    source, elements = as_variables(text)
    wrong = []
    with lucid.compile(source).start(engine=engine, errors="keep", timeout=60) as run:
        for number, (code, mark, expected) in enumerate(elements):
            value = run.at(f"element{number}")
            if isinstance(value, lucid.Error):
                if mark != "!" or expected not in value.message:
                    wrong.append((code.strip(), expected, f"error: {value.message}"))
            elif mark != "=" or shown(value) != expected:
                wrong.append((code.strip(), expected, shown(value)))
    assert wrong == []


@pytest.mark.parametrize("text", list(programs(">")))
def test_streams(text, engine):
    [(_, _, expected)] = _EXPECTATION.findall(text)
    wanted = expected.split(", ")
    values = lucid.run(text, len(wanted), engine=engine, errors="keep", timeout=60)
    assert [*map(shown, values), "eod"][: len(wanted)] == wanted


@pytest.mark.parametrize("text", list(programs("#")))
def test_messages(text, engine):
    # A message quotes its line, so the expectations must not be in the text that is run.
    source = _EXPECTATION.sub(r"\1", text)
    with pytest.raises(lucid.LucidError) as failure:
        lucid.run(source, 10, engine=engine, timeout=60)
    message = str(failure.value)
    for expectation in _EXPECTATION.finditer(text):
        code, _, part = expectation.groups()
        assert part in message
        if code:
            line = text.count("\n", 0, expectation.start()) + 1
            assert f"--> <program>:{line}:" in message
            visible = "".join(c if c.isprintable() else " " for c in code)
            assert f"{line} | {visible}\n" in message
            assert re.search(r"\| *\^+$", message, re.MULTILINE)
