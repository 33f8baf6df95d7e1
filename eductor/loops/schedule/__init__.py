"""The schedule: a tree of loops with arrays at its leaves, and the storage that it needs."""
