"""The Python back end. It runs every program.

Each variable becomes a generator that yields the generators of the values that it misses. A flat
loop drives them, so the depth of a demand owes nothing to Python's recursion limit.
"""
