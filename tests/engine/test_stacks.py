"""Compiled demands on a stack of their own, and on the thread's, as on Windows."""

import re

import pytest

import lucid
from eductor.native import runtime, stacks
from eductor.native.jit import Effort, assembly

DOWN = "down(n) where down(k) = if k == 0 then 0 else 1 + down(k - 1) fi; end"


@pytest.fixture
def no_switch(monkeypatch):
    monkeypatch.setattr(stacks, "_SWITCHES", {})
    monkeypatch.setattr(runtime, "_libraries", [])
    runtime.library.cache_clear()
    yield
    runtime.library.cache_clear()


@pytest.mark.skipif(not stacks.can_switch(), reason="this platform has no switch")
@pytest.mark.parametrize("effort", Effort)
def test_the_compiler_adds_nothing_to_the_switch(effort):
    def mnemonics(text):
        return re.findall(r"^\s+([a-z]+)\b", text, re.MULTILINE)

    written = mnemonics(stacks._SWITCHES[stacks.architecture()])
    assert mnemonics(assembly(stacks.on_stack_source(), effort))[: len(written)] == written


@pytest.mark.parametrize(("depth", "engines"), [(100, "native"), (100_000, "python")])
def test_without_a_switch_only_deep_demands_go_back_to_python(
    no_switch, points_only, depth, engines
):
    run = lucid.compile(DOWN.replace("k - 1", "floor(k - 0.5)")).start(
        {"n": depth}, engine="native"
    )
    assert run.at() == depth
    assert run.stats.engines["down"].endswith(engines)


@pytest.mark.parametrize("switches", [True, False])
def test_values_that_only_frames_hold_survive_a_sweep(request, switches):
    if not switches:
        request.getfixturevalue("no_switch")
    source = """
    nest(20) where
      nest(n) = if n == 0 then churn else 2 ** 70 * n + nest(floor(n - 0.5)) fi;
      churn = count.k(k mod 50 == 0 and 2 ** 64 + k > 0 or 1 > (0 asa.j j + k >= 0) + 1, 300000);
      dimension j, k;
    end"""
    run = lucid.compile(source).start(engine="native")
    assert run.at() == 2**70 * 210 + 6000
    assert run.stats.engines["nest"] == "native"
    assert run._session.engine.native.runtime.boxes.size < 6000 * 400  # so it has swept
