"""Blocks: regular parts of a program, run as loops over whole boxes of contexts.

A block may compute points that nobody demands, so it takes only work that always ends and has no
effect. Whatever it can't settle at a point (an overflow, a read outside the box) it marks as
unknown there, and point eduction computes that point if it is ever demanded. So a poor guess at a
region costs time, never a wrong answer.

    fusion -> schedule -> jobs (regions) -> kernel (interior) -> filler -> backend
"""
