"""All flat manifolds up to dimension 5, the orientable ones of dimension 6, two families of dimension 7.

>>> from rfm_algebra import catalogue
>>> [len(catalogue.flat_manifolds(k, spin=True)) for k in range(1, 7)]
[1, 1, 6, 24, 88, 760]
"""

from ._entry import FlatManifold
from ._queries import cyclic_manifolds, flat_manifolds, get, mapping_tori, noncyclic_manifolds

__all__ = ["FlatManifold", "cyclic_manifolds", "flat_manifolds", "get", "mapping_tori", "noncyclic_manifolds"]
