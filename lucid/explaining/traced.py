"""A session whose demands are observed."""

from collections.abc import Callable, Mapping
from itertools import count

from eductor.tracing.demands import Demand, Observer
from eductor.tracing.tracer import Tracer
from lucid.options import Options
from lucid.scopes.checked import Checked
from lucid.session import Session


class TracedSession(Session):
    def __init__(
        self,
        checked: Checked,
        inputs: Mapping[str, object],
        functions: Mapping[str, Callable[..., object]],
        options: Options,
        observer: Observer,
        admits: Callable[[Demand], bool] = lambda _: True,
    ) -> None:
        self._watching = observer, admits, count().__next__
        super().__init__(checked, inputs, functions, options, is_explained=True)

    def _assemble(self, is_explained: bool) -> None:
        # The workforce is hired last, so that it schedules the tracer and not the plain back end.
        crew, self._crew = self._crew, None
        super()._assemble(is_explained)
        self.tracer = Tracer(self.engine, self.variable(None), *self._watching)
        self._crew = crew
        if crew:
            from eductor.workers.workforce import Workforce

            self.workforce = Workforce(self.engine, crew, None, self.options.distribution)
            self.scanner = self.workforce
        self.tracer.watch()

    def when_closed(self, callback: Callable[[], object]) -> None:
        self._closing.callback(callback)

    def close(self) -> None:
        try:
            self.tracer.give_up()
        finally:
            super().close()
