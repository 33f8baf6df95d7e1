"""What a run has done so far."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from eductor.engine import Engine
from eductor.loops.replays import Replays
from warehouse.budget import Store

if TYPE_CHECKING:
    from eductor.loops.backend import LoopBackend


@dataclass(frozen=True, slots=True)
class Stats:
    """Each demand is either a hit in the warehouse or is computed.

    `engines` gives the back end that computed each variable or function: "python", "native", or
    "native and python". `reasons` says why Python had a part in one. `blocks` counts the values of
    each that native code computed in blocks, on as many as `threads` threads. `loops` says how
    those ran, or why a variable that was demanded got no loops.

    `calls` counts host calls: "made", "remembered", "joined" in flight, or "restored" from disk.
    `dealt` counts the values that workers computed.
    """

    demands: int
    hits: int
    computed: int
    kept: int
    retired: int
    peak_bytes: int
    spilled: int
    engines: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    blocks: dict[str, int] = field(default_factory=dict)
    threads: int = 1
    calls: dict[str, int] = field(default_factory=dict)
    dealt: int = 0
    loops: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = [
            f"demands: {self.demands:,} ({self.hits:,} hits, {self.computed:,} computed)",
            f"warehouse: {self.kept:,} values kept, {self.retired:,} retired, "
            f"{self.peak_bytes / 2**20:,.1f} MB at most",
        ]
        if self.spilled:
            lines.append(f"input: {self.spilled:,} values spilled to disk")
        groups: dict[tuple[str, str], list[str]] = {}
        for name, engine in self.engines.items():
            groups.setdefault((engine, self.reasons.get(name, "")), []).append(name)
        for (engine, reason), names in sorted(groups.items()):
            lines.append(f"{engine}: {', '.join(names)}" + (f" ({reason})" if reason else ""))
        if self.blocks:
            counts = ", ".join(f"{name} ({count:,})" for name, count in self.blocks.items())
            lines.append(
                f"in blocks: {counts}" + (f", on {self.threads} threads" * (self.threads > 1))
            )
        lines += (f"  {name}: {note}" for name, note in self.loops.items())
        if self.calls:
            lines.append(
                "host calls: " + ", ".join(f"{count:,} {how}" for how, count in self.calls.items())
            )
        if self.dealt:
            lines.append(f"workers: {self.dealt:,} values computed")
        return "\n".join(lines)


def gather_stats(engine: Engine, dealt: int = 0) -> Stats:
    python, native = engine.python, engine.native
    loops, replays, recursion = engine.loops, engine.replays, engine.recursion
    machines = [*recursion.machines.values()] if recursion else []
    in_python = {
        variable: table.kept + table.retired - python.delegated.get(variable, 0)
        for variable, table in python.tables.items()
    }
    in_native = (
        {variable: table.stored for variable, table in native.tables.items()} if native else {}
    )
    in_blocks = dict(
        Counter(replays.counts if replays else {}) + (loops.computed if loops else Counter())
    )
    used: dict[str, set[str]] = {name: {"native"} for name in in_blocks}
    reasons: dict[str, str] = {}
    for variable in engine.plan.variables:
        reason = engine.why_in_python(variable)
        # What Python did before `auto` compiled a variable has no reason, and is left out.
        if in_native.get(variable) or (recursion and recursion.covers(variable)):
            used.setdefault(variable.name, set()).add("native")
        if in_python.get(variable) and reason:
            used.setdefault(variable.name, set()).add("python")
            reasons.setdefault(variable.name, reason)
    by_points = sum(in_python.values()) + sum(in_native.values())
    demands = python.demands + (native.demands if native else 0) - sum(python.delegated.values())
    hits, computed = max(0, demands - by_points), by_points + sum(in_blocks.values())
    stores: list[Store] = [*python.tables.values(), *(native.tables.values() if native else ())]
    hits += sum(machine.state.hits for machine in machines)
    computed += recursion.steps if recursion else 0
    stores += machines
    stores += [loops.blocks] if loops else []
    unkept = max(0, sum(in_blocks.values()) - (loops.blocks.stored if loops else 0))
    budget = engine.monitor.budget
    return Stats(
        demands=hits + computed,
        hits=hits,
        computed=computed,
        kept=sum(store.kept for store in stores),
        retired=sum(store.retired for store in stores) + unkept,
        peak_bytes=max(budget.peak, budget.size, replays.peak_bytes if replays else 0),
        spilled=sum(stream.spool.spilled for stream in engine.streams),
        engines={name: " and ".join(sorted(engines)) for name, engines in used.items()},
        reasons=reasons,
        blocks=in_blocks,
        threads=max(loops.most_threads if loops else 1, replays.threads if replays else 1),
        calls=dict(python.hosts.counts) if python.hosts else {},
        dealt=dealt,
        loops=(replays.notes if replays else {}) | (_loop_notes(loops) if loops else {}),
    )


def replay_stats(replays: Replays) -> Stats:
    """Those of a run that has needed no engine."""
    computed = sum(replays.counts.values())
    return Stats(
        demands=computed,
        hits=0,
        computed=computed,
        kept=0,
        retired=computed,
        peak_bytes=replays.peak_bytes,
        spilled=0,
        engines=dict.fromkeys(replays.counts, "native"),
        blocks=dict(replays.counts),
        threads=replays.threads,
        loops=dict(replays.notes),
    )


def _loop_notes(loops: "LoopBackend") -> dict[str, str]:
    ran = {name: str(note) for name, note in loops.notes.items()}
    return {name: f"not in blocks; {reason}" for name, reason in loops.refusals.items()} | ran
