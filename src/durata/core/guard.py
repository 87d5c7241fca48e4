"""How a command or a job of the workflow starts and ends."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable

from durata.core.errors import DurataError

BAD_INPUT, INTERRUPTED = 2, 130


def guarded(work: Callable[[], None]) -> int:
    """Runs a command or a job, and turns bad input into one message and an exit status."""
    # The matrices are small. One thread is faster, and gives the same bytes on any machine size.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A short run would otherwise spend a tenth of its time looking for garbage among its imports.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        work()
    except DurataError as error:
        return _fail(str(error))
    except BrokenPipeError:
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(
            f"{place}{error.strerror or error}. Check the path, its permissions and the disk."
        )
    except MemoryError:
        return _fail("Out of memory. Use fewer --replicates, or filter the rows with --where.")
    except KeyboardInterrupt:
        return _fail("Interrupted. Run the same command again to finish.", INTERRUPTED)
    return 0


def _fail(message: str, status: int = BAD_INPUT) -> int:
    clear_progress = "\r\033[K" if sys.stderr.isatty() else ""
    printable = "".join(each if each.isprintable() or each == "\n" else " " for each in message)
    print(f"{clear_progress}error: {printable}", file=sys.stderr)
    return status
