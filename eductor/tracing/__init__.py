"""Watching eduction: the demands of a run, where one value came from, and what it all costs.

Everything here works on an explained plan, in which the user's variables, calls, parameters and
inputs are named variables. The compiler's own variables and dimensions are looked through, and
never reported. Nothing else in `eductor` imports this package, so it is free until it is used.
"""
