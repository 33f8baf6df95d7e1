"""Code generation: a schedule and its equations to the loop IR, and that to LLVM's."""
