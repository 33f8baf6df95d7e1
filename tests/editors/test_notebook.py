"""The `%%lucid` magic, in a real kernel."""

import os
import re
import sys
from html import unescape

import pytest
from jupyter_client.manager import KernelManager

SETUP = """
%load_ext lucid
import lucid, numpy as np
from numpy import sqrt
readings, rate = np.array([1, 4, 9]), 10
board = lucid.Input([[1, 2, 3], [4, 5, 6]], dims=("i", "j"))
def scaled(x): return x * rate
def tanh(x): return 'mine'
"""


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Runs a cell, and gives its result by MIME type, with any complaint under "stderr"."""
    folder = tmp_path_factory.mktemp("kernel")
    manager = KernelManager(connection_file=str(folder / "connection.json"))
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(env=os.environ | {"IPYTHONDIR": str(folder)})
    client = manager.client()

    def run(code):
        shown = {}

        def collect(message):
            content = message["content"]
            assert message["msg_type"] != "error", "\n".join(content["traceback"])
            shown.update(content.get("data", {}))
            if content.get("name") == "stderr":
                shown["stderr"] = shown.get("stderr", "") + content["text"]

        client.execute_interactive(code, output_hook=collect, stop_on_error=False, timeout=120)
        return shown

    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        assert run(SETUP) == {}
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel()


def rows(shown):
    lines = re.findall("<tr>(.*?)</tr>", shown["text/html"])
    return [list(map(unescape, re.findall("<t[hd]>(.*?)</t[hd]>", line))) for line in lines]


@pytest.mark.parametrize("options", ["", "--workers 2"])
def test_names_come_from_the_notebook(cell, options):
    shown = cell(f"%%lucid {options}\nscaled(sqrt(readings)) + rate")
    assert rows(shown) == [["time", "value"], ["0", "20.0"], ["1", "30.0"], ["2", "40.0"]]
    assert shown["text/plain"].splitlines()[:2] == ["time  value", "   0   20.0"]


def test_only_the_notebooks_own_functions_hide_built_in_ones(cell):
    assert rows(cell("%%lucid\n[tanh(0), iserror(sqrt(-1))]"))[1] == ['["mine", true]']


def test_a_grid(cell):
    shown = cell("%%lucid --at i=0:2 --at j=1:3 --into kept\nboard where dimension i, j; end")
    assert rows(shown) == [["i \\ j", "1", "2"], ["0", "2", "3"], ["1", "5", "6"]]
    assert cell("kept")["text/plain"] == "[[2, 3], [5, 6]]"


def test_columns(cell):
    program = "a where a = index; b = [a, true] end"
    shown = cell("%%lucid --demand {rate-9} --show a --show b --into kept\n" + program)
    assert rows(shown) == [["time", "a", "b"], ["0", "0", "[0, true]"]]
    assert cell("kept")["text/plain"] == "{'a': [0], 'b': [[0, True]]}"


def test_an_endless_stream_stops(cell):
    shown = cell("%%lucid\nindex")
    assert rows(shown)[-1] == ["99", "99"]
    assert "stopped after 100" in shown["text/html"]


def test_a_large_table_is_shown_in_part_and_kept_whole(cell):
    shown = cell("%%lucid --into kept\nif index < 500 then index else eod fi")
    assert rows(shown)[-2:] == [["99", "99"], ["...", "..."]]
    assert cell("len(kept)")["text/plain"] == "500"


def test_text_stays_text_and_errors_are_explained(cell):
    shown = cell('%%lucid\n"<b>&amp;</b>" fby 1 / 0 fby eod')
    assert rows(shown)[1:] == [["0", "<b>&amp;</b>"], ["1", "error"]]
    assert "<b>" not in shown["text/html"]
    assert "zero" in shown["text/html"]


def test_why(cell):
    program = 'n where n = "<i>" fby n ^ "!"; end'
    shown = cell(f"%%lucid --why --at time=2\n{program}")
    assert "<i>!!" in shown["text/plain"] and len(shown["text/plain"].splitlines()) >= 3
    assert unescape(shown["text/html"]) == f"<pre>{shown['text/plain']}</pre>"
    assert "<i>" not in shown["text/html"]


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("\n1 +", "<cell>:1:"),
        ("\nreadngs", "did you mean `readings`?"),
        ("\nrate(1)", "`rate` is not a function"),
        ("--demnd 3\n1", "--demand"),
        ("--show 'a\n1", "unfinished quote"),
        ("--into a.b\n1", "name of a variable"),
        ("--why --demand 3\nindex", "explains one value"),
        ("--timeout 0.05\n1 asa index < 0", "0.05"),
    ],
)
def test_a_mistake_shows_no_traceback(cell, code, complaint):
    assert complaint in cell(f"%%lucid {code}")["stderr"]
