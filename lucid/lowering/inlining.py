"""Chooses the functions that stay calls. Every other is copied into each place that calls it."""

from eductor.graphs import depth_first
from lucid.scopes.scope import Role, Scope, Symbol

# In expressions, counting those of the functions that it copies in turn.
_LARGEST_COPY = 400


def called_functions(root: Scope) -> set[Symbol]:
    """Enough functions to cut every cycle of recursion, and those too large to copy twice."""
    # Outer functions come first, so a cycle that leaves one is cut at it and not at one inside.
    functions = [
        symbol
        for scope in root.descendants()
        for symbol in scope.symbols.values()
        if symbol.role is Role.FUNCTION
    ]
    order, called = depth_first(functions, lambda function: function.callees)
    sizes: dict[Symbol, int] = {}
    for function in order:
        copied = (callee for callee in function.callees if callee not in called)
        sizes[function] = function.size + sum(sizes[callee] for callee in copied)
        if sizes[function] > _LARGEST_COPY and function.call_count > 1:
            called.add(function)
    return called
