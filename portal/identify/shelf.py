"""A mapping that is quick to unpickle, because its values are loaded only when they are used."""

import pickle
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Shelf(Mapping[str, _Value]):
    """A fixed mapping whose items are pickled in small boxes. Threads may share one.

    Asking for a key unpickles the box that it belongs in, which holds about `box_size` items.
    """

    def __init__(self, items: Mapping[str, _Value], box_size: int) -> None:
        boxes: list[dict[str, _Value]] = [{} for _ in range(len(items) // box_size + 1)]
        for key, value in items.items():
            boxes[_box_number(key, len(boxes))][key] = value
        self._boxes = [pickle.dumps(box, pickle.HIGHEST_PROTOCOL) for box in boxes]
        self._keys = pickle.dumps(list(items), pickle.HIGHEST_PROTOCOL)
        self._length = len(items)
        self._loaded: dict[str, _Value] = {}
        self._opened: set[int] = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loaded": {}, "_opened": set()}

    def __getitem__(self, key: str) -> _Value:
        if key not in self._loaded:
            number = _box_number(key, len(self._boxes))
            if number not in self._opened:
                self._loaded.update(pickle.loads(self._boxes[number]))
                self._opened.add(number)
        return self._loaded[key]

    def __iter__(self) -> Iterator[str]:
        keys: list[str] = pickle.loads(self._keys)
        return iter(keys)

    def __len__(self) -> int:
        return self._length


def _box_number(key: str, box_count: int) -> int:
    """Unlike `hash`, this is the same in every process. A key may come from any file's name."""
    return zlib.crc32(key.encode(errors="surrogatepass")) % box_count
