"""Orbifolds that several tests share."""

from rfm_algebra import Group


def orbifold(*generators):
    return Group(generators, orbifold=True)


INTERVAL = orbifold("-z1")
SQUARE = orbifold("-z1, z2", "z1, -z2")
CUBE = orbifold("-z1, z2, z3", "z1, -z2, z3", "z1, z2, -z3")
HALF_TURN, THIRD_TURN = orbifold("-z1, -z2"), orbifold("-z2, z1-z2")
HEXAGONAL = [[2, -1], [-1, 2]]
WALLPAPER = {
    "p2": HALF_TURN,
    "p3": THIRD_TURN,
    "p4": orbifold("-z2, z1"),
    "p6": orbifold("z1-z2, z1"),
    "pm": orbifold("-z1, z2"),
    "cm": orbifold("z2, z1"),
    "pmg": orbifold("-z1, -z2", "-z1+1/2, z2"),
    "pgg": orbifold("-z1, -z2", "-z1+1/2, z2+1/2"),
    "p4m": orbifold("-z2, z1", "-z1, z2"),
    "p4g": orbifold("-z2, z1", "-z1+1/2, z2+1/2"),
    "p3m1": orbifold("-z2, z1-z2", "-z2, -z1"),
    "p31m": orbifold("-z2, z1-z2", "z2, z1"),
}
