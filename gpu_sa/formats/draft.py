"""What a reader makes of a file, before the user's options are applied."""

from dataclasses import dataclass, field

from ..host.geometry import Floats
from ..host.instance import Instance


@dataclass(frozen=True)
class Draft:
    instance: Instance
    # Defaults in words, under the option that overrides each.
    assumed: dict[str, str] = field(default_factory=dict)
    weights: Floats | None = None  # one a node, NaN where the file has none
    weight_unit: str | None = None
    rows: list[int] | None = None  # each node's row in the file, which may be another order
    identifiers: list[str] | None = None  # one a node, where the file has them beside names
    other_labels: list[list[str]] = field(default_factory=list)  # by which road times may go
    numbered: list[str] | None = None  # each node's number in a data frame's index
    is_list: bool = False  # whether `rows` are those of a stop list
    defaults: dict[str, str] = field(default_factory=dict)  # options, unless the user gives them


def file_order(draft: Draft) -> list[int]:
    """The nodes in the order in which the file lists them."""
    nodes = list(range(draft.instance.customers + 1))
    return sorted(nodes, key=(draft.rows or nodes).__getitem__)
