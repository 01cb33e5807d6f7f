"""Which kind of chain solves an instance."""

from ..engine.kind import Kind
from ..host.model.features import fleet_features
from ..host.model.instance import Instance
from .tspd.kind import Tspd
from .tspd.thesis import Thesis


def kind_for(instance: Instance, method: str) -> type[Kind]:
    if fleet_features(instance):
        from .fleet.kind import FleetKind

        return FleetKind
    return Thesis if method == "thesis" else Tspd
