"""Domains: the points at which each array must be computed, as a convex polyhedron.

Sizes have their values here, so every bound is a number. Compiled code takes those numbers as
arguments, and depends only on the directions of the faces.
"""
