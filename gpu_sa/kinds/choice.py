"""Which kind of chain solves an instance."""

from ..engine.kind import Kind
from ..host.instance import Instance
from .thesis import Thesis
from .windowed import Windowed


def kind_for(instance: Instance, method: str) -> type[Kind]:
    return Thesis if method == "thesis" else Windowed
