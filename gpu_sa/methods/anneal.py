"""The methods `anneal` and `thesis`, and the kind of chain that each gives an instance."""

from ..engine.kind import Kind
from ..host.model.features import fleet_features
from ..host.model.instance import Instance
from ..options import Options
from ..result import Finding
from ..search.annealing import anneal
from ..search.tspd.kind import Tspd
from ..search.tspd.thesis import Thesis
from ..system.monitor import Monitor


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    return anneal(kind_for(instance, options.method), instance, options, monitor)


def kind_for(instance: Instance, method: str) -> type[Kind]:
    if fleet_features(instance):
        from ..search.fleet.kind import FleetKind

        return FleetKind
    return Thesis if method == "thesis" else Tspd
