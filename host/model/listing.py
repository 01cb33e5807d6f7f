"""Many instances in one order, some of which may be held as arrays."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..errors import GpuSaError, InputError
from .instance import Instance
from .instances import Instances
from .stack import Stack, stack_key

Part = Instance | Instances | GpuSaError


class Listing(Sequence[Instance | GpuSaError]):
    """An error stands in the place of an instance that is bad."""

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts: list[Part] = []
        self.given_errors: set[GpuSaError] = set()
        counts = list[int]()
        for part in [parts] if isinstance(parts, Instances) else parts:
            if isinstance(part, GpuSaError):
                self.given_errors.add(part)
            elif not isinstance(part, Part):
                part = InputError(f"number {sum(counts) + 1} is no Instance: {part!r:.40}")
            self.parts.append(part)
            counts.append(len(part) if isinstance(part, Instances) else 1)
        self.owners = np.repeat(np.arange(len(counts)), counts)  # the part of each instance
        self._firsts = np.cumsum([0, *counts])

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, number: Any) -> Any:
        part, at = self._place(number)
        try:
            return part[at] if isinstance(part, Instances) else part
        except InputError as error:
            return error.with_traceback(None)

    def name(self, number: int) -> str:
        part, at = self._place(number)
        if isinstance(part, Instances):
            return part.label(at)
        return part.name if isinstance(part, Instance) else ""

    def like(self, number: int) -> Instance:
        """For one that is not bad: an instance of its size and settings, which is at hand."""
        part = self.parts[self.owners[number]]
        assert not isinstance(part, GpuSaError)
        return part.sample if isinstance(part, Instances) else part

    def errors(self) -> dict[int, GpuSaError]:
        """Those that show without making every instance."""
        doubtful = list[int]()
        for first, part in zip(self._firsts.tolist(), self.parts, strict=False):
            if isinstance(part, Instances):
                doubtful += (first + np.flatnonzero(~part.are_sound)).tolist()
            elif isinstance(part, GpuSaError):
                doubtful.append(first)
        found = {number: self[number] for number in doubtful}
        return {number: each for number, each in found.items() if isinstance(each, GpuSaError)}

    def groups(self) -> list[Any]:
        """Arrays of the numbers of instances that can share a stack."""
        groups, by_key = [], defaultdict[Hashable, list[int]](list)
        for first, part in zip(self._firsts.tolist(), self.parts, strict=False):
            if isinstance(part, Instances) and part.can_stack:
                groups.append(first + np.flatnonzero(part.are_sound))
            elif isinstance(part, Instance) and (key := stack_key(part)):
                by_key[key].append(first)
        return [*groups, *map(np.array, by_key.values())]

    def stack(self, numbers: Any) -> Stack:
        """Of some instances of one group."""
        owner = self.owners[numbers[0]]
        if isinstance(part := self.parts[owner], Instances):
            return part.among(numbers - self._firsts[owner]).stack()
        return Stack.of([self.like(number) for number in numbers])

    def _place(self, number: int) -> tuple[Part, int]:
        owner = self.owners[number]
        return self.parts[owner], int(number % len(self) - self._firsts[owner])
