"""The host's side of the chain for fleets."""

from .kind import FleetKind

__all__ = ["FleetKind"]
