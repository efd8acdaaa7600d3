"""Reads the user and system time that other processes have taken, in all their threads."""

import os
import resource
from pathlib import Path

# These are places in /proc/PID/stat, counted from after the process's name.
LEADER = 3  # The ancestor that last called `setsid`.
TIMES = slice(11, 15)  # The process's own, and those of its children that have ended.


def stat_fields(path: Path) -> list[bytes]:
    # The name is in parentheses, and may itself contain spaces and parentheses.
    return path.read_bytes().rpartition(b")")[2].split()


def seconds_in(fields: list[bytes]) -> float:
    return sum(int(ticks) for ticks in fields[TIMES]) / os.sysconf("SC_CLK_TCK")


def process_cpu_seconds(process_id: int) -> float:
    return seconds_in(stat_fields(Path(f"/proc/{process_id}/stat")))


def tree_cpu_seconds(leader_id: int) -> float:
    """The time of a process that has called `setsid`, and of all that descend from it."""
    seconds = 0.0
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = stat_fields(path)
        except OSError:
            continue  # The process has ended since the listing.
        if int(fields[LEADER]) == leader_id:
            seconds += seconds_in(fields)
    return seconds


def children_cpu_seconds() -> float:
    """The time of all the children of this process that have ended so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
