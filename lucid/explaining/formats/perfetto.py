"""Chrome trace events, which Perfetto opens. Each worker has a lane, as has each open task."""

from collections.abc import Callable
from heapq import heappop, heappush
from time import time
from typing import Any

from eductor.spans import Text
from eductor.tracing.demands import Demand
from lucid.explaining.formats.base import Format
from lucid.explaining.formats.records import record, to_json
from lucid.explaining.phrases import title

_GENERATOR, _WORKERS = 1, 2  # as processes


class Perfetto(Format):
    def __init__(self, write: Callable[[str], object], program: Text) -> None:
        super().__init__(write, program)
        self._zero = time()
        self._open: dict[Demand, tuple[int, float]] = {}  # each one's lane, and when it began
        self._task_lanes = 0
        self._free_lanes: list[int] = []
        self._worker_lanes: dict[str, int] = {}
        write('{"traceEvents": [\n' + to_json(_naming("process", _GENERATOR, 0, program.name)))

    def began(self, demand: Demand) -> None:
        lane = self._open[demand.parent][0] if demand.parent else self._lane_for_task()
        self._open[demand] = lane, time()

    def ended(self, demand: Demand) -> None:
        lane, began = self._open.pop(demand)
        self._slice(demand, _GENERATOR, lane, began, time())
        if demand.lane:
            self._slice(demand, _WORKERS, self._lane_for_worker(demand.lane), *demand.worked)
        if demand.parent is None:
            heappush(self._free_lanes, lane)

    def close(self) -> None:
        self.write("\n]}\n")

    def _lane_for_task(self) -> int:
        if self._free_lanes:
            return heappop(self._free_lanes)
        lane = self._task_lanes = self._task_lanes + 1
        self._emit(_naming("thread", _GENERATOR, lane, f"demands {lane}"))
        return lane

    def _lane_for_worker(self, worker: str) -> int:
        if not self._worker_lanes:
            self._emit(_naming("process", _WORKERS, 0, "workers"))
        if worker not in self._worker_lanes:
            lane = self._worker_lanes[worker] = len(self._worker_lanes) + 1
            self._emit(_naming("thread", _WORKERS, lane, worker))
        return self._worker_lanes[worker]

    def _slice(self, demand: Demand, process: int, lane: int, began: float, ended: float) -> None:
        start, stop = (round((moment - self._zero) * 1e6) for moment in (began, ended))
        timing = {"ph": "X", "pid": process, "tid": lane, "ts": start, "dur": stop - start}
        details = record(demand, as_json=True)
        self._emit({"name": title(demand.label), "cat": demand.outcome, **timing, "args": details})

    def _emit(self, event: dict[str, Any]) -> None:
        self.write(",\n" + to_json(event))


def _naming(what: str, process: int, lane: int, name: str) -> dict[str, Any]:
    return {"name": f"{what}_name", "ph": "M", "pid": process, "tid": lane, "args": {"name": name}}
