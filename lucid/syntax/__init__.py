"""Source text to syntax tree. Names mean nothing yet, and every node knows its span."""
