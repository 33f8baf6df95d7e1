"""What is true of a program in the core form, and the rewrites that prepare it to run.

`plan.make_plan` runs them in order. No rewrite changes a value, or makes a demand that anyone
could notice.
"""
