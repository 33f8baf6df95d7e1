"""Equations: a program as arrays, each defined by one expression over its indices.

Moves are gone. `next.i u` is the load `u[i + 1]`, and `fby` is a choice on the test `time <= 0`.
The passes here rewrite a `System` into an equal one that makes better loops.
"""
