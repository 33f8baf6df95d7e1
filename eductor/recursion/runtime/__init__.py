"""What compiled recursion calls. Python never runs these functions: `subset.py` compiles them."""
