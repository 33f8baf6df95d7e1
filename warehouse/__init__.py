"""Values by tag, under one budget of bytes.

Nothing here knows Lucid. Tables are caches: whoever stores a value must be able to compute it
again. Only a spool holds what can't be recomputed, and it spills to disk instead of forgetting.
"""
