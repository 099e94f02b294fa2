"""Integer homology of a flat manifold, and the volumes of its cycles, from a finite cell complex.

`walls` finds hyperplanes that the space group permutes, `cuts` and `arrangement` the cells between those of
one orbit, `quotient` the cells of the manifold, and `reduction` the homology of their chain complex.
"""
