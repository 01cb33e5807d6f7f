"""Which kind of chain solves an instance."""

from ..engine.kind import Kind
from ..host.instance import Instance
from ..host.terms import fleet_features
from .fleet import FleetKind
from .thesis import Thesis
from .windowed import Windowed


def kind_for(instance: Instance, method: str) -> type[Kind]:
    if fleet_features(instance):
        return FleetKind
    return Thesis if method == "thesis" else Windowed
