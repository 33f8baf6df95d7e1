"""The parts of a run, put together: its plan, its host calls and its workers."""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from eductor.analysis.plan import Plan, make_plan
from eductor.engine import Engine
from eductor.errors import InputError
from eductor.sources import Source
from eductor.spans import Text
from lucid.inputs import InputBindings
from lucid.lowering.lower import Lowered, lower
from lucid.options import Options
from lucid.scopes.checked import Checked, check

if TYPE_CHECKING:
    from eductor.hosts.calls import HostCalls
    from eductor.workers.workforce import Workforce


class Bound(NamedTuple):
    sources: dict[str, Source]
    lowered: Lowered
    plan: Plan


def hide_built_ins(checked: Checked, functions: Mapping[str, object]) -> Checked:
    """The program as it reads once the host functions have hidden built-ins of the same name."""
    for name, function in functions.items():
        if not callable(function):
            raise InputError(
                f"the host function `{name}` is {type(function).__name__}, not a callable"
            )
    names = {name.text for name in checked.resolution.meanings} - checked.resolution.free.keys()
    return checked if names.isdisjoint(functions) else check(checked.text, functions)


def bind(
    checked: Checked,
    inputs: Mapping[str, object],
    functions: Collection[str],
    options: Options,
    is_explained: bool = False,
) -> Bound:
    bindings = InputBindings(inputs, functions, checked.resolution.free.values(), options.memory)
    lowered = lower(checked, bindings, is_explained)
    roots = [lowered.subject, *lowered.variables.values()]
    may_deal = _can_be_copied(bindings.sources) and not is_explained
    return Bound(bindings.sources, lowered, make_plan(roots, options.width, may_deal, is_explained))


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

        archive = Archive(options.warehouse, only(functions, used))
        closing.callback(archive.close)
    return HostCalls(only(functions, used), options.memory // 2 or 1, archive)


def hire(
    engine: Engine,
    checked: Checked,
    inputs: Mapping[str, object],
    functions: Collection[str],
    options: Options,
    bound: Bound,
    closing: ExitStack,
) -> "Workforce | None":
    if not options.width:
        return None
    from eductor.workers.workforce import Replica, Workforce, start_crew

    crew = start_crew(options.workers, options.cluster)
    closing.callback(crew.close)
    replica = None
    if _can_be_copied(bound.sources) and not bound.plan.is_explained:
        used = {name: inputs[name] for name in checked.resolution.free if name in inputs}
        portable = replace(options, workers=options.width, cluster=None)
        rebuild = partial(_plan_again, checked.text, used, list(functions), portable)
        replica = Replica(rebuild, options.engine, options.memory // options.width or 1)
    return Workforce(engine, crew, replica, options.distribution)


def _can_be_copied(sources: Mapping[str, Source]) -> bool:
    return all(source.is_inert for source in sources.values())


def _plan_again(
    text: Text, inputs: Mapping[str, object], functions: list[str], options: Options
) -> Plan:
    """On a worker: the same plan, with its variables in the same order."""
    return bind(check(text, functions), inputs, functions, options).plan
