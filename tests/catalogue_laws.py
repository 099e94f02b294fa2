"""What topology and supersymmetry require of every orientable entry of the catalogue."""

from rfm_algebra import casimir_terms, homology_groups, intersection_form, spin_structures


def check_laws(manifold):
    k, betti, first = manifold.dimension, manifold.betti, manifold.homology
    assert manifold.acts_freely()
    assert (len(manifold), manifold.is_orientable()) == (manifold.holonomy_order, True)
    # The cell complex against the traces and the presentation; then Euler and Poincaré.
    groups = homology_groups(manifold)
    assert ([group.rank for group in groups], groups[1]) == (list(betti), first)
    assert (sum(betti[::2]), betti) == (sum(betti[1::2]), betti[::-1])
    assert [group.torsion for group in groups[:k]] == [group.torsion for group in groups[k - 1 :: -1]]
    assert all(abs(intersection_form(manifold, p).det()) == 1 for p in range(k // 2 + 1) if betti[p])
    # Spin structures are as many as H^1(M, Z_2) has elements, if there are any.
    structures = spin_structures(manifold)
    assert (
        len(structures)
        == manifold.spin_structure_count
        == manifold.pin_plus_count
        == manifold.pin_minus_count
    )
    assert len(structures) in (0, 2 ** (first.rank + sum(n % 2 == 0 for n in first.torsion)))
    for spin in structures:
        assert not spin.parallel_spinors or not casimir_terms(11, manifold, "m-theory", spin)
