"""Evaluation in cache-sized blocks on a thread pool.

The blocks do not depend on the number of threads, so neither does any bit of the result.
"""

import itertools
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from meterlab.numerics.arrays import Array, Mask

K = TypeVar("K")
BLOCK_ROWS = 131_072  # smaller ones fit the caches better, but leave threads waiting for the interpreter
_FIRST_ROWS = 1024
_LARGE_BLOCK = 30 << 20


def thread_count() -> int:
    """METERLAB_THREADS, or else the processors that this process may use, up to eight."""
    asked = os.environ.get("METERLAB_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def map_blocks(
    function: Callable[[slice], tuple[Mapping[str, Array], Mapping[K, Mask]]], rows: int
) -> tuple[dict[str, Array], dict[K, Mask]]:
    """Join the columns and masks that `function` gives for each block of rows.

    Every block gives the same columns. A mask that a block leaves out is false there.
    """
    columns: dict[str, Array] = {}
    masks: dict[K, Mask] = {}

    def run(block: slice) -> None:
        with np.errstate(all="ignore"):
            values, raised = function(block)
        if block.start == 0:
            columns.update({name: np.empty(rows) for name in values})
        for name, column in columns.items():
            column[block] = values[name]
        for key, mask in raised.items():
            whole = masks[key] if key in masks else masks.setdefault(key, np.zeros(rows, dtype=bool))
            whole[block] = mask

    if rows > _FIRST_ROWS:
        # glibc hands freed memory back to the system, so that every temporary is paged in afresh, until it has
        # seen a large block freed. Untouched, this one costs nothing.
        np.empty(_LARGE_BLOCK, dtype=np.uint8)
    # The first block names the columns, so the others wait for it, and it is short.
    edges = [0, *(range(_FIRST_ROWS, rows, BLOCK_ROWS) if rows > BLOCK_ROWS else ()), rows]
    first, *rest = (slice(*ends) for ends in itertools.pairwise(edges))
    run(first)
    if len(rest) > 1 and thread_count() > 1:
        with ThreadPoolExecutor(thread_count()) as pool:
            list(pool.map(run, rest))
    else:
        for block in rest:
            run(block)
    return columns, masks
