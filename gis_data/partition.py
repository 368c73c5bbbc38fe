"""Sorting cells by which of many overlapping zones hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]


class Partition:
    """Items that got the same marks form a class. The work grows with the marks that are made,
    and not with items times marks."""

    def __init__(self, count: int) -> None:
        # A tree of classes: each node is its parent's class with one more mark. Node 0 has none.
        self._node = np.zeros(count, np.int32)
        self._parents = [np.zeros(1, np.int32)]
        self._marks = [np.zeros(1, np.int32)]
        self._nodes = 1

    def mark(self, items: NDArray[np.integer[Any]], mark: int) -> None:
        parents, child = np.unique(self._node[items], return_inverse=True)
        self._node[items] = self._nodes + child
        self._nodes += len(parents)
        self._parents.append(parents)
        self._marks.append(np.full(len(parents), mark, np.int32))

    def classes(self) -> tuple[Indices, Indices]:
        """Each item's class; and rows of a class and one of its marks, the last made first."""
        parents, marks = np.concatenate(self._parents), np.concatenate(self._marks)
        node, item_class = np.unique(self._node, return_inverse=True)
        number, found = np.arange(len(node), dtype=np.int32), [np.empty((0, 2), np.int32)]
        while (marked := node > 0).any():
            node, number = node[marked], number[marked]
            found.append(np.column_stack([number, marks[node]]))
            node = parents[node]
        rows = np.concatenate(found)
        return item_class.astype(np.int32), rows[np.argsort(rows[:, 0], kind="stable")]
