"""Series that stay small however long they run."""

from typing import Generic, TypeVar

import numpy as np

from ...physics.voigt import Array

Point = tuple[float, float]
Item = TypeVar("Item")


class Envelope:
    """The lowest and the highest point of each of at most `most` stretches of time, so that no peak is lost."""

    def __init__(self, most: int) -> None:
        self.most, self._width = most, 1.0
        self._stretches: dict[int, list[Point]] = {}
        self._latest: list[Point] = []

    def add(self, time: float, value: float) -> None:
        self._latest = [(time, value)]
        self._place(time, value)
        while len(self._stretches) > self.most:
            points, self._stretches, self._width = self.points(), {}, 2 * self._width
            for point in points:
                self._place(*point)

    def _place(self, time: float, value: float) -> None:
        stretch = int(time // self._width)
        points = sorted([*self._stretches.get(stretch, ()), (time, value)], key=lambda point: point[1])
        self._stretches[stretch] = [points[0], points[-1]]

    def points(self) -> list[Point]:
        return sorted({point for points in (*self._stretches.values(), self._latest) for point in points})


class Thinned(Generic[Item]):
    """Items by name, in the order of their arrival: the latest, and evenly spaced others up to `most`."""

    def __init__(self, most: int) -> None:
        self.most, self._stride, self._count = most, 1, 0
        self._items: dict[str, tuple[int, Item]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._items

    def put(self, name: str, item: Item) -> None:
        if name in self._items:
            self._items[name] = self._items[name][0], item
            return
        self._stride *= 2 if len(self._items) >= self.most else 1
        self._items = {key: kept for key, kept in self._items.items() if kept[0] % self._stride == 0}
        self._items[name] = self._count, item
        self._count += 1

    def values(self) -> list[Item]:
        return [item for _, item in self._items.values()]


def outline(values: Array, most: int) -> Array:
    """The indices of the least and the greatest of `values` in each of at most `most` stretches."""
    size = -(-len(values) // most)
    blocks = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    ends = np.concatenate([blocks.argmin(axis=1), blocks.argmax(axis=1)]) + size * np.tile(np.arange(len(blocks)), 2)
    return np.unique(np.minimum(ends, len(values) - 1))
