"""Files in: programs, and the streams and arrays that feed them."""
