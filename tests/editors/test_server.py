"""`lucid lsp`, spoken to over its standard input and output as an editor would."""

import json
import subprocess
import sys
from itertools import count

import pytest

URI = "file:///program.ipl"
DOCUMENT = {"textDocument": {"uri": URI}}
PROGRAM = """\
/* 😀 */ grid + scale(temp, 2) where
  dimension x;\f
  /* 😀😀 */ grid = x fby grid + rate;
  rate = sqrt(2);
  scale(signal, gain) = rate * gain where rate = score(signal); end;
end""".replace("\n", "\r\n")


class Editor:
    def __init__(self, process):
        self.process = process
        self.numbers = count(1)
        self.text = ""

    def send(self, method, params, **more):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def receive(self):
        lines = iter(lambda: self.process.stdout.readline().strip(), b"")
        headers = dict(line.split(b": ") for line in lines)
        return json.loads(self.process.stdout.read(int(headers[b"Content-Length"])))

    def request(self, method, params):
        self.send(method, params, id=next(self.numbers))
        return self.receive()["result"]

    def notify(self, method, params):
        self.send(f"textDocument/{method}", params)
        return self.receive()["params"]["diagnostics"]

    def open(self, text):
        self.text = text
        item = {"uri": URI, "languageId": "lucid", "version": 0, "text": text}
        return self.notify("didOpen", {"textDocument": item})

    def type(self, text):
        self.text = text
        item = {"uri": URI, "version": next(self.numbers)}
        return self.notify("didChange", {"textDocument": item, "contentChanges": [{"text": text}]})

    def position(self, marked):
        """Of the `|` in a piece of the text, in UTF-16 columns."""
        offset = self.text.index(marked.replace("|", "")) + marked.index("|")
        *above, line = self.text[:offset].split("\n")
        return {"line": len(above), "character": len(line.encode("utf-16-le")) // 2}

    def ask(self, method, marked):
        params = {**DOCUMENT, "position": self.position(marked)}
        return self.request(f"textDocument/{method}", params)

    def completions(self, marked):
        return {item["label"] for item in self.ask("completion", marked)}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    (folder / "filters.ipl").write_text("// Filters\ntwice(x) = 2 * x;\n")
    (folder / "broken.ipl").write_text("a = 1;\n\nb = a +;\n")
    return folder


@pytest.fixture(scope="module")
def connection(library):
    command = [sys.executable, "-m", "lucid", "lsp", "--library", library]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        editor = Editor(process)
        editor.request("initialize", {"processId": None, "rootUri": None, "capabilities": {}})
        editor.send("initialized", {})
        yield editor
        editor.request("shutdown", None)
        editor.send("exit", None)
    assert process.returncode == 0


@pytest.fixture
def editor(connection):
    assert connection.open(PROGRAM) == []
    yield connection
    assert connection.notify("didClose", DOCUMENT) == []


def test_an_error_comes_and_goes(editor):
    [error] = editor.type(PROGRAM.replace("fby", "fby.tme"))
    assert error["range"] == {"start": editor.position("|tme"), "end": editor.position("tme|")}
    assert (error["severity"], error["message"].splitlines()[1]) == (1, "did you mean `time`?")
    assert editor.type(PROGRAM) == []


def test_a_warning_marks_its_name(editor):
    [warning] = editor.type('\ufeff1 where\n\tb = "😀"; idle(a) = 1; f = idle(2) end')
    assert (warning["severity"], warning["message"]) == (2, "`a` is never used")
    assert warning["range"] == {"start": editor.position("(|a"), "end": editor.position("(a|")}


@pytest.mark.parametrize(
    ("marked", "sentence"),
    [
        ("|grid + scale", "`grid` varies in time, x"),
        ("grid| =", "`grid` varies in time, x"),
        ("+ ra|te", "`rate` is constant"),
        ("|rate * gain", "`rate` varies in time"),
        ("|x fby", "`x` is a dimension"),
        ("|scale(temp", "`scale(signal, gain)` is a function"),
        ("* |gain", "`gain` is a parameter"),
        ("|temp", "`temp` is an input, taken here to vary in time"),
        ("|score", "`score` is a host function"),
        ("|sqrt", "`sqrt(x)`\n\nThe square root; an error below 0.\n\n`sqrt(16)` is `4.0`"),
    ],
)
def test_hover(editor, marked, sentence):
    assert editor.ask("hover", marked)["contents"]["value"] == sentence


@pytest.mark.parametrize(
    ("use", "definition"),
    [
        ("fby |grid", "|grid ="),
        ("+ |rate", "|rate = sqrt"),
        ("|rate * gain", "|rate = score"),
        ("(|signal)", "|signal,"),
        ("|x fby", "|x;"),
    ],
)
def test_definition(editor, use, definition):
    assert editor.ask("definition", use)["range"]["start"] == editor.position(definition)


def test_places_with_nothing_to_say(editor):
    assert editor.ask("hover", "wh|ere") is None
    editor.type("pi + index")
    assert editor.ask("definition", "|pi") is None
    beyond = {**DOCUMENT, "position": {"line": 9, "character": 99}}
    editor.type("")
    assert editor.request("textDocument/hover", beyond) is None


def test_lists_and_the_older_dialects(editor):
    assert editor.type("[item for item in [1..a]] where a = rest(1 sby 2) cby 3; end") == []
    assert editor.ask("definition", "[|item")["range"]["start"] == editor.position("|item in")
    assert {"item", "plus_scan", "initial", "sby1", "nothing"} <= editor.completions("[|item")
    assert "item" not in editor.completions("cby |3")
    assert editor.ask("hover", "s|by") is None
    assert editor.ask("hover", "|rest")["contents"]["value"].startswith("`rest(x)`")


def test_completion_follows_scope(editor):
    outside = editor.completions("+ |rate")
    assert {"grid", "scale", "temp", "fby", "sqrt", "sum", "pi", "eod"} <= outside
    assert editor.completions("* |gain") - outside == {"signal", "gain"}


def test_completion_in_unfinished_text(editor):
    assert editor.type(PROGRAM.replace("* gain", "* gain + ("))
    assert "signal" in editor.completions("+ (|")
    editor.type(PROGRAM.replace("sqrt(2)", "first."))
    dimensions = editor.completions("first.|")
    assert {"x", "time"} <= dimensions and not {"grid", "fby"} & dimensions
    editor.type(PROGRAM.replace("sqrt(2)", "fre +; fresh = 1"))
    assert {"fresh", "fre"} & editor.completions("fre| +") == {"fresh"}


def test_without_pygls():
    script = "import sys; sys.modules['pygls'] = None; from lucid.cli import main; main(['lsp'])"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 2
    assert 'pip install ".[lsp]"' in result.stderr


def test_an_included_file_is_where_its_definitions_and_its_errors_are(editor, library):
    assert editor.type('twice(1) where\n  include "filters";\nend') == []
    place = editor.ask("definition", "|twice")
    assert place["uri"] == (library / "filters.ipl").as_uri()
    assert place["range"]["start"] == {"line": 1, "character": 0}
    [problem] = editor.type('1 where\n  include "broken";\nend')
    assert problem["range"]["start"] == {"line": 1, "character": 2}
    assert "broken.ipl:3:8: expected an expression" in problem["message"]
    place = problem["relatedInformation"][0]["location"]
    assert (place["uri"], place["range"]["start"]["line"]) == ((library / "broken.ipl").as_uri(), 2)


def test_a_library_file_is_checked_as_definitions(editor):
    assert editor.type("twice(x) = 2 * x;\nhalf(x) = x / 2;") == []
    [problem] = editor.type("twice(x) = 2 * x;\nhalf(x) = x /;")
    assert problem["range"]["start"]["line"] == 1


def test_a_trap_is_a_warning_with_its_rewrite(editor):
    [problem] = editor.type("1 wvr true fby false")
    assert problem["severity"] == 2
    assert "`1 wvr (true fby false)`" in problem["message"]
    assert "one step late" in editor.ask("hover", "f|by")["contents"]["value"]
