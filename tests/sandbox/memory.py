"""Reading a running process's memory."""

import errno
import mmap
import os


def read_memory(pid, start, end):
    image = bytearray()
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for page in range(start, end, mmap.PAGESIZE):
            try:
                image += os.pread(memory.fileno(), mmap.PAGESIZE, page)
            except OSError as error:
                # Newer C libraries put the guard page of a thread's stack inside its mapping.
                if error.errno != errno.EIO:
                    raise
    return image
