"""A named flat manifold and the invariants by which it is found."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cached_property
from typing import Any

from .._elements.element import Element
from .._groups.group import Group
from .._invariants.homology import Homology, betti_numbers, first_homology
from .._invariants.metric import invariant_metric
from .._invariants.spin import pin_structures, spin_structures
from .._invariants.table_rows import table_row
from ._names import ALIASES
from ._records import FORMS_FILE, LAST_CYCLIC_DIMENSION, records

# How each entry of the index follows from the group.
INDEX: dict[str, Callable[[Group], object]] = {
    "holonomy_order": lambda group: len(group._table.holonomy),
    "cyclic": Group.is_cyclic,
    "betti": betti_numbers,
    "torsion": lambda group: list(first_homology(group).torsion),
    "moduli": lambda group: len(invariant_metric(group).moduli),
    "spin_structures": lambda group: len(spin_structures(group)),
    "pin_plus_structures": lambda group: len(pin_structures(group, +1)),
    "pin_minus_structures": lambda group: len(pin_structures(group, -1)),
}


@table_row(
    "name",
    "dimension",
    "holonomy_order",
    "betti",
    "homology",
    "moduli_count",
    "spin_structure_count",
    "pin_plus_count",
    "pin_minus_count",
)
class FlatManifold(Group):
    """An entry of the catalogue: a `Group` with a name, whose invariants are looked up. No lift is chosen.

    Get one from `get`, `flat_manifolds`, `cyclic_manifolds`, `noncyclic_manifolds` or `mapping_tori`.

    >>> from rfm_algebra import catalogue
    >>> manifold = catalogue.get("G4")
    >>> manifold
    <min.11.1.1.1 (G4): dimension 3, holonomy of order 4>
    >>> manifold.generators
    (Element('z2, -z1, z3+1/4'),)
    """

    def __init__(self, record: Mapping[str, object]) -> None:
        # Group.__init__ would multiply the group out, which can wait until it is used.
        self._record: dict[str, Any] = deepcopy(dict(record))
        self._dimension = self._record["dimension"]

    @classmethod
    def _of(cls, record: dict[str, Any]) -> "FlatManifold":
        """From one of our records, which nobody changes: to copy thousands would slow every listing."""
        manifold = cls.__new__(cls)
        manifold._record, manifold._dimension = dict(record), record["dimension"]
        return manifold

    @cached_property
    def _generators(self) -> tuple[Element, ...]:  # type: ignore[override]
        return tuple(Element(g["rotation"], g["shift"]) for g in self._record["generators"])

    def _invariant(self, key: str) -> Any:
        if key not in self._record:
            self._record[key] = INDEX[key](self)
        return self._record[key]

    def _stored_forms(self, p: int) -> list[dict[tuple[int, ...], int]] | None:
        if not self.name.startswith(f"cyc{LAST_CYCLIC_DIMENSION}.") or p > self._dimension:
            return None
        stored = records(FORMS_FILE).get(self.name)
        if stored is None or stored["generators"] != self._record["generators"]:  # a user's own record
            return None
        return [{tuple(map(int, key)): x for key, x in form.items()} for form in stored["forms"][p]]

    @property
    def name(self) -> str:
        """The name that `get` takes.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("Hantzsche-Wendt").name
        'min.10.1.1.7'
        """
        return self._record["name"]

    @property
    def aliases(self) -> tuple[str, ...]:
        """The other names that `get` takes.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("min.10.1.1.7").aliases
        ('G6', 'Hantzsche-Wendt', 'HW', 'didicosm', 'E6')
        """
        return ALIASES.get(self.name, ())

    @property
    def holonomy_order(self) -> int:
        """The number of rotations. As no entry has pure translations, it is also `len`.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("G5").holonomy_order
        6
        """
        return self._invariant("holonomy_order")

    @property
    def betti(self) -> tuple[int, ...]:
        """The Betti numbers b_0, ..., b_k.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("G6").betti
        (1, 0, 0, 1)
        """
        return tuple(self._invariant("betti"))

    @property
    def homology(self) -> Homology:
        """The first homology group.

        >>> from rfm_algebra import catalogue
        >>> print(catalogue.get("G6").homology)
        Z_4 + Z_4
        """
        return Homology(self.betti[1], tuple(self._invariant("torsion")))

    @property
    def moduli_count(self) -> int:
        """The number of moduli of the metric, the volume included.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("G2").moduli_count
        4
        """
        return self._invariant("moduli")

    @property
    def spin_structure_count(self) -> int:
        """The number of spin structures.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("G3").spin_structure_count
        2
        """
        return self._invariant("spin_structures")

    @property
    def pin_plus_count(self) -> int:
        """The number of Pin+ structures. On an orientable manifold they are the spin structures.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("Klein bottle").pin_plus_count
        4
        """
        return self._invariant("pin_plus_structures")

    @property
    def pin_minus_count(self) -> int:
        """The number of Pin- structures. On an orientable manifold they are the spin structures.

        >>> from rfm_algebra import catalogue
        >>> catalogue.get("B4").pin_minus_count
        4
        """
        return self._invariant("pin_minus_structures")

    def __repr__(self) -> str:
        alias = f" ({self.aliases[0]})" if self.aliases else ""
        return f"<{self.name}{alias}: dimension {self._dimension}, holonomy of order {self.holonomy_order}>"
