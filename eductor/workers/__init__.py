"""GLU's generator and workers: one process educes, and others make calls and compute ranges.

scheduler -> dispatcher -> crew (local or cluster) -> errands, on the worker
             dealer -----^
"""
