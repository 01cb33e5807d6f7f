"""Truck-and-drone delivery (the Flying Sidekick TSP) by parallel simulated annealing."""

import os

import lazy_loader

__version__ = "0.1.0"

# A clone on Windows has plain files in place of the links to host/ and kernels/, which lie above.
if os.path.isfile(os.path.join(__path__[0], "host")):
    __path__.append(os.path.dirname(__path__[0]))

# Names are imported on first use, so that `--help` waits for neither NumPy nor Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
