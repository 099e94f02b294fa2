"""All flat manifolds up to dimension 5 and the orientable ones of dimension 6, named as in CARAT.

>>> from rfm_algebra import catalogue
>>> [len(catalogue.flat_manifolds(k, spin=True)) for k in range(1, 7)]
[1, 1, 6, 24, 88, 760]
"""

from ._entry import FlatManifold
from ._queries import flat_manifolds, get, mapping_tori

__all__ = ["FlatManifold", "flat_manifolds", "get", "mapping_tori"]
