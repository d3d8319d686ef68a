"""Which of a program's strings are recorded. One that never varies tells no solves apart, and may be a password."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

Item = TypeVar("Item")
Variables = dict[str, float | str]


class Sieve(Generic[Item]):
    """Gives items back in order, each with its variables, once it is known which of its strings vary."""

    def __init__(self) -> None:
        self._held: deque[tuple[Item, Mapping[str, float | str]]] = deque()
        self._values: defaultdict[str, set[float | str]] = defaultdict(set)

    def add(self, item: Item, variables: Mapping[str, float | str]) -> None:
        """Hold one solve's item."""
        self._held.append((item, variables))
        for name, value in variables.items():
            if len(self._values[name]) < 2:
                self._values[name].add(value)

    def release(self, ended: bool = False) -> Iterator[tuple[Item, Variables]]:
        """The items that need not wait. When the program has ended, that is all of them."""
        while self._held:
            item, variables = self._held[0]
            kept = {name: value for name, value in variables.items() if self._is_recorded(name, value)}
            if len(kept) < len(variables) and not ended:
                return
            self._held.popleft()
            yield item, kept

    def _is_recorded(self, name: str, value: float | str) -> bool:
        return not isinstance(value, str) or value in ("True", "False") or len(self._values[name]) > 1
