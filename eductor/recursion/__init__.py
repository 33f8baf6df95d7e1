"""The native back end for recursion over streams, lists and text.

A demand and all that it needs become one module of machine code, which holds no addresses and so
serves every run of the program. Lists, activations and tables lie in a heap with a collector.

    structure.py   what the code depends on, apart from what it takes as arguments
    storage.py     which variables are computed in line, and which have a table
    inlining.py    each variable's routine, with its local variables in line
    operations.py  the code for one primitive
    render.py      the LLVM text of routines and their tables
    runtime/       the heap, tables and lists, in the subset of Python that `subset.py` compiles
    machine.py     one run's memory, and the requests that compiled code makes of Python
"""
