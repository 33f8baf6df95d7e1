"""Shortcuts through NumPy for flat lists of machine values.

Each gives exactly what the primitive's meaning would, to the bit, or else None. So none reports a
fault: a bad argument, like an overflow, is left for the meaning to meet. These modules import
NumPy, and are themselves imported only when `packing.is_worth_packing` says so.
"""
