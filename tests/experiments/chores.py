"""Work for the workers' tests, in a module that another process can import."""

import os
import time

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError

HOARD = []


def chore(folder, job):
    """Do as `job` says. A number is squared."""
    match job:
        case "die":
            os._exit(9)
        case "die once":
            if not (folder / "died").exists():
                (folder / "died").touch()
                os._exit(9)
            return "survived"
        case "refuse":
            raise InputError("Not that.")
        case "warn":
            progress.warn("Mind this.")
            return "warned"
        case "print":
            os.write(1, b"noise on standard output\n")
            return "printed"
        case "pid":
            return os.getpid()
        case "grow":
            HOARD.append(b"x" * 400_000_000)
            time.sleep(1.1)  # Loky looks once a second.
            return os.getpid()
        case "hang":
            (folder / f"{os.getpid()}.pid").touch()
            time.sleep(600)
    return job**2


def wait_for(condition, seconds=120):
    """Return the condition's first true value."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.02)
    return value
