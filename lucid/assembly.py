"""The parts of a run, put together: its plan, its host calls and its workers."""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import getpid
from typing import TYPE_CHECKING

from eductor.analysis.plan import Plan, make_plan
from eductor.core import Read, Variable
from eductor.errors import InputError
from eductor.spans import Span
from lucid.inputs import InputBindings, Shown
from lucid.lowering.lower import Lowered, lower
from lucid.options import Options
from lucid.scopes.checked import Checked, Sources
from lucid.scopes.resolver import Free

if TYPE_CHECKING:
    from eductor.hosts.calls import HostCalls
    from eductor.workers.workforce import Replica


def hide_built_ins(checked: Checked, functions: Mapping[str, object]) -> Checked:
    """The program as it reads once the host functions have hidden built-ins of the same name."""
    for name, function in functions.items():
        if not callable(function):
            raise InputError(
                f"the host function `{name}` is {type(function).__name__}, not a callable"
            )
    meanings = checked.resolution.meanings
    names = {name.text for name, meaning in meanings.items() if not isinstance(meaning, Free)}
    return checked if names.isdisjoint(functions) else checked.sources.check(functions)


def identity_of(checked: Checked) -> str:
    """Text that tells the program from any other."""
    text, dialect, included = checked.sources
    return repr((text.content, dialect, sorted((n, file.content) for n, file in included.items())))


def plan_of(
    checked: Checked,
    bindings: InputBindings,
    options: Options,
    may_deal: bool,
    is_explained: bool = False,
) -> tuple[Lowered, Plan]:
    lowered = lower(checked, bindings, is_explained)
    for name in bindings.shown:
        column = Variable(name, Span(checked.text, 0, 0), is_named=True, role="input")
        column.body = Read(bindings.sources[name], (lowered.dimensions["time"],))
        lowered.variables[name] = column
    roots = [lowered.subject, *lowered.variables.values()]
    return lowered, make_plan(roots, options.width, may_deal, is_explained)


def host_calls(
    checked: Checked,
    functions: Mapping[str, Callable[..., object]],
    options: Options,
    closing: ExitStack,
) -> "HostCalls | None":
    used = [name for name, free in checked.resolution.free.items() if free.is_function]
    if not used:
        return None
    from eductor.hosts.calls import HostCalls
    from eductor.hosts.loading import only

    archive = None
    if options.warehouse:
        from eductor.hosts.archive import Archive

        archive = Archive(options.warehouse, only(functions, used), options.timeout)
        opener = getpid()  # SQLite forbids the use of a connection in a forked child
        closing.callback(lambda: archive.close() if getpid() == opener else None)
    return HostCalls(only(functions, used), options.memory // 2 or 1, archive)


def replica_of(
    checked: Checked, inputs: Mapping[str, object], functions: Collection[str], options: Options
) -> "Replica":
    from eductor.workers.workforce import Replica

    used = {
        n: data for n, data in inputs.items() if n in checked.bindable or isinstance(data, Shown)
    }
    portable = replace(options, workers=options.width, cluster=None)
    rebuild = partial(_plan_again, checked.sources, used, list(functions), portable)
    return Replica(rebuild, options.engine, options.memory // options.width or 1)


def _plan_again(
    sources: Sources, inputs: Mapping[str, object], functions: list[str], options: Options
) -> Plan:
    """On a worker: the same plan, with its variables in the same order."""
    checked = sources.check(functions)
    bindings = InputBindings(inputs, functions, checked.bindable.values(), options.memory)
    return plan_of(checked, bindings, options, may_deal=True)[1]
