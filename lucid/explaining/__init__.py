"""What `eductor.tracing` finds, put in the user's terms: trees, files, a debugger and a REPL."""
