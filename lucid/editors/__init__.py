"""Lucid where people work: highlighting, a language server and a notebook magic."""
