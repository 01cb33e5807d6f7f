"""Which kind of chain solves an instance."""

from ..engine.kind import Kind
from ..host.instance import Instance
from ..host.terms import fleet_features
from .thesis import Thesis
from .windowed import Windowed


def kind_for(instance: Instance, method: str) -> type[Kind]:
    if fleet_features(instance):
        from .fleet import FleetKind

        return FleetKind
    return Thesis if method == "thesis" else Windowed
