"""The loop compiler: regular parts of a program, run as loops over whole boxes of contexts.

    core form -> equations -> domains -> schedule -> storage -> loop IR -> LLVM

`pipeline.py` lists the steps. Three things hold throughout:

- Loops may compute points that nobody demands, so they take only work that has no effect, and can
  always be stopped.
- A value is either exactly point eduction's, or is marked unknown and left to it.
- Code depends on a program's structure and its inputs' types. Addresses, sizes and scalars are its
  arguments.
"""
