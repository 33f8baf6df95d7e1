"""The words through which a kernel, its threads and its caller signal to each other.

They come first in the kernel's one argument, an array of 64-bit words. Its inputs follow them.
"""

from enum import IntEnum

PARTS_PER_THREAD = 8  # of a task that is run only once, so that uneven parts even out
CLAIM_BYTES = 64  # for each part: the number of the last task in which it was claimed


class Word(IntEnum):
    """The one that threads write often has a cache line to itself."""

    STOP = 0  # set by the caller, or by a thread that has failed: all must return
    UNUSUAL = 1  # a value needs a mark that its array has no room for
    TOO_WIDE = 2  # an integer left the range that was assumed for its array
    BELOW = 3  # a load fell outside the domain that was guessed for it
    ABOVE = 4
    HOPELESS = 5  # only point eduction can go on
    TOO_LONG = 6  # a search has used up the patience that it was given
    DONE = 8  # the parts of tasks that threads have finished
    ARGUMENTS = 16


FAILURES = tuple(word for word in Word if Word.STOP < word < Word.DONE)
