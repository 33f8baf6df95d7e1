"""The native back end: routines compiled through LLVM, with their tables in native memory.

A value is a mark and a 64-bit word. Compiled code does what the primitives' cases cover, and
passes `eod` and errors along. For anything else it asks Python, which applies the primitive's
meaning, so the two back ends can't disagree. Demands run on a stack of their own, which grows.
"""
