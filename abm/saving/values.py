"""Users' own values as plain data and back, without pickle.

Numbers, text and None stand for themselves. Anything else is `{"is": kind, "of": contents}`, and
what two attributes share is stored once, so that they share it again.
"""

import random
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.saving.tables import Tree
from scenarios.errors import InputError

_SCALARS = (type(None), bool, int, float, str)
_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_MAPPINGS = {kind.__name__: kind for kind in (dict, Counter)}
_BIT_GENERATORS = {
    kind.__name__: kind
    for kind in (
        *(np.random.PCG64, np.random.PCG64DXSM, np.random.SFC64),
        *(np.random.Philox, np.random.MT19937),
    )
}
_MOST_DEPTH = 50


class Packer:
    def __init__(self, known: Mapping[str | int, Any]) -> None:
        """`known` are objects that exist again before unpacking, by a label for each."""
        self._labels = {id(value): label for label, value in known.items()}
        # Holding each value keeps its id from being reused.
        self._seen: dict[int, tuple[Any, Tree]] = {}
        self._memory: dict[int, list[tuple[np.ndarray, str]]] = {}
        self._shared = 0

    def pack(self, value: Any, name: str, depth: int = 0) -> Any:
        if type(value) in _SCALARS:
            return value
        if id(value) in self._labels:
            return {"is": "known", "of": self._labels[id(value)]}
        if id(value) in self._seen:
            return self._again(self._seen[id(value)][1])
        if depth > _MOST_DEPTH:
            raise InputError(f"{name} can't be saved: it is nested over {_MOST_DEPTH} deep.")
        node: Tree = {}
        if not isinstance(value, tuple | frozenset | np.generic):
            self._seen[id(value)] = value, node
        node["is"], node["of"] = self._contents(value, name, depth + 1)
        return node

    def _again(self, first: Tree) -> Tree:
        if "shared" not in first:
            first["shared"] = self._shared = self._shared + 1
        return {"is": "same", "of": first["shared"]}

    def _contents(self, value: Any, name: str, depth: int) -> tuple[str, Any]:
        kind = type(value)
        if kind in _COLLECTIONS.values():
            return kind.__name__, [self.pack(each, name, depth) for each in value]
        if kind in _MAPPINGS.values():
            return kind.__name__, [
                [self.pack(key, name, depth), self.pack(each, f"{name}[{key!r}]", depth)]
                for key, each in value.items()
            ]
        if isinstance(value, np.generic) and value.dtype.kind in "biuf" and value.itemsize <= 8:
            return "number", [value.dtype.name, value.item()]
        if isinstance(value, np.generic) and not value.dtype.hasobject:
            return "element", np.array(value)
        if kind is np.ndarray and not value.dtype.hasobject:
            self._refuse_overlap(value, name)
            return "array", value.copy(order="K")
        if kind is random.Random:
            return "random", self.pack(value.getstate(), name, depth)
        if kind is np.random.Generator and type(value.bit_generator) in _BIT_GENERATORS.values():
            bits = value.bit_generator
            return "generator", self.pack((bits.state, bits.seed_seq.state), name, depth)
        what = "an array of objects" if kind is np.ndarray else f"a {kind.__name__}"
        raise InputError(
            f"{name} can't be saved without pickle: it holds {what}. Keep numbers, text, lists, "
            "tuples, sets, dictionaries, arrays, random generators or the model's living agents."
        )

    def _refuse_overlap(self, array: np.ndarray, name: str) -> None:
        others = self._memory.setdefault(id(array if array.base is None else array.base), [])
        for other, other_name in others:
            if np.shares_memory(array, other):
                raise InputError(
                    f"{name} can't be saved: it shares memory with {other_name}, and wouldn't "
                    "once loaded. Keep a copy, or an index."
                )
        others.append((array, name))


class Unpacker:
    """Unpack values in the order in which they were packed."""

    def __init__(self, known: Mapping[str | int, Any]) -> None:
        self._known = known
        self._shared: dict[int, Any] = {}

    def unpack(self, node: Any) -> Any:
        if type(node) in _SCALARS:
            return node
        kind, contents = node["is"], node["of"]
        if kind not in ("list", *_MAPPINGS):
            return self._remember(node, self._whole(kind, contents))
        # Remembered while still empty, since it may hold itself.
        container = self._remember(node, _MAPPINGS.get(kind, list)())
        for each in contents:
            if kind == "list":
                container.append(self.unpack(each))
            else:
                key, value = map(self.unpack, each)
                container[key] = value
        return container

    def _remember(self, node: Tree, value: Any) -> Any:
        if "shared" in node:
            self._shared[node["shared"]] = value
        return value

    def _whole(self, kind: str, contents: Any) -> Any:
        match kind:
            case "known":
                return self._known[contents]
            case "same":
                return self._shared[contents]
            case "number":
                return np.dtype(contents[0]).type(contents[1])
            case "element":
                return contents[()]
            case "array":
                return contents
            case "random":
                plain = random.Random(0)
                plain.setstate(self.unpack(contents))
                return plain
            case "generator":
                state, sequence = self.unpack(contents)
                bits = _BIT_GENERATORS[state["bit_generator"]](np.random.SeedSequence(**sequence))
                bits.state = state
                return np.random.Generator(bits)
        return _COLLECTIONS[kind](map(self.unpack, contents))
