"""Scope tree to core form. Clauses and most calls vanish, and context operators become moves."""
