"""Syntax tree to scope tree: what each name means, and every mistake in the use of a name.

A program that resolves can be lowered without further checks.
"""
