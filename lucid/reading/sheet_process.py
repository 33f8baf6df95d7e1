"""The program that reads a workbook, run as a process of its own under a limit on its memory.

A sheet is loaded as a dense grid, so two cells far apart can ask for more than any machine has, and
the library then aborts. Standard input is the workbook, and the arguments are the limit in bytes
and the number of a sheet. Standard output is pickles: the sheets, then batches of rows, then None.
It imports nothing of Lucid's, so that it starts quickly.
"""

import os
import pickle
import sys
from contextlib import suppress
from itertools import islice

_BATCH_CELLS = 2**16


def main(limit: int, number: int) -> None:
    import python_calamine as calamine

    with suppress(ImportError, ValueError, OSError):  # Windows has no limit; a lower one may hold
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    os.lseek(0, 0, os.SEEK_SET)
    try:
        book = calamine.CalamineWorkbook.from_filelike(sys.stdin.buffer)
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        send([(s.name, s.visible == calamine.SheetVisibleEnum.Visible) for s in sheets])
        if 0 <= number < len(sheets):
            sheet = book.get_sheet_by_name(sheets[number].name)
            rows = sheet.iter_rows() if sheet.height else iter(())
            while batch := list(islice(rows, _BATCH_CELLS // (sheet.width + 1) + 1)):
                send(batch)
        send(None)
    except (MemoryError, BrokenPipeError):
        os._exit(1)
    except BaseException as error:  # a panic in the library is no `Exception`
        send(str(error) or type(error).__name__)


def send(message: object) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
