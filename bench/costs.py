"""What a command costs."""

from __future__ import annotations

import contextlib
import mmap
import os
import statistics
import subprocess
import tempfile
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    seconds: float  # Of all cores.
    peak_bytes: int  # Never less than this process has.
    output: str


def touch_memory(size_bytes: int) -> None:
    """Uses and frees so much memory. A virtual machine may give idle memory back to its host, and charges the next
    user for fetching it: up to 3 s a GiB. A command that is repeated pays that once, which its median leaves out."""
    with mmap.mmap(-1, size_bytes, flags=mmap.MAP_PRIVATE) as memory:
        with contextlib.suppress(OSError):  # The kernel may have no huge pages.
            memory.madvise(mmap.MADV_HUGEPAGE)  # The kind that the program takes.
        for offset in range(0, size_bytes, mmap.PAGESIZE):
            memory[offset] = 1


def _cost_once(command: list[str]) -> Cost:
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            raise SystemExit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, output.read())


def costs_of(*commands: list[str], runs: int) -> list[Cost]:
    """The medians of so many runs, which take turns and must succeed."""
    rounds = [[_cost_once(command) for command in commands] for _ in range(runs)]
    return [Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs),
                 costs[0].output) for costs in zip(*rounds)]
