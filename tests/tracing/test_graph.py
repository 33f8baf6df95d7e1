import re
from pathlib import Path

import pytest


def edges(dot):
    names = dict(re.findall(r'(n\d+) \[label="([^"]*)", shape', dot))
    found = re.findall(r'(n\d+) -> (n\d+)(?: \[label="(.*)"\])?;', dot)
    return {(names[read], names[reader]): label.split(r"\n") for read, reader, label in found}


@pytest.mark.parametrize(
    ("body", "labels"),
    [
        ("x", [""]),
        ("x fby x", ["here", "time-1"]),
        ("0 fby next next.i x", ["i+1"]),
        ("prev.i x + (x @.i i + 2)", ["i-1", "i+2"]),
        ("first next x", ["time=1"]),
        ("x@{i: time, time: 3}", ["i=time, time=3"]),
        ("sum.i(x, 4)", ["i=(sum)"]),
        ("leftChild.i(x)", ["via leftChild.i"]),
    ],
)
def test_an_edge_is_labelled_by_its_shifts(command, body, labels):
    dot = command("graph", "-e", f"y where dimension i; y = {body}; end").stdout
    assert edges(dot) == {("y", "the subject"): [""], ("x", "y"): labels}


def test_clauses_and_functions_are_nested_clusters(command):
    source = "f(1) where f(n) = a where dimension d; a = g(n); end; end"
    command("graph", "-e", source, "--output", "g.mmd")
    assert Path("g.mmd").read_text().splitlines()[:12] == [
        "flowchart TD",
        '  n0["the subject"]',
        '  n1[["g"]]',
        '  subgraph c1["where"]',
        '    subgraph c2["f(n)"]',
        '      n2["f"]',
        '      n3[/"n"/]',
        '      subgraph c3["where dimension d"]',
        '        n4(["a"])',
        "      end",
        "    end",
        "  end",
    ]


def test_text_stays_text(command):
    source = 'x @ length("<b>|")'
    assert r'"time=length(\"<b>|\")"' in command("graph", "-e", source).stdout
    mermaid = command("graph", "-e", source, "--format", "mermaid").stdout
    assert '|"time=length(#34;#60;b#62;#124;#34;)"|' in mermaid


def test_every_sample_has_a_graph(command):
    for sample in Path().glob("*.ipl"):
        assert any(reader == "the subject" for _, reader in edges(command("graph", sample).stdout))
