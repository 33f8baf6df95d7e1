"""Host functions: the caller's Python functions, called from a program."""
