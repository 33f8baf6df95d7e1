"""The eduction engine: the core form, its analyses, and the back ends that run it.

Nothing here knows Lucid's syntax. Every back end gives the same value for the same demand.
"""
