"""What a run has done so far."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Stats:
    """Each demand is either a hit in the warehouse or is computed.

    `engines` gives the back end that computed each variable or function: "python", "native", or
    "native and python". `reasons` says why Python had a part in one.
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
        return "\n".join(lines)
