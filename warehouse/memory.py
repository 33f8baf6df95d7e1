"""Memory that native code can use."""

import ctypes
import mmap


class Memory:
    """Zeroed bytes at a fixed address. Only those that are touched take up room."""

    def __init__(self, size: int) -> None:
        try:
            self.bytes = memoryview(mmap.mmap(-1, size, access=mmap.ACCESS_COPY))
        except (OSError, OverflowError) as refusal:
            raise MemoryError from refusal
        self.size = size
        self.words = self.bytes.cast("q")
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self.bytes))
