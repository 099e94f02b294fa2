"""Whether a spectrum suits a dimension and a manifold."""

from fractions import Fraction

from .._errors import BoundaryConditionError, InputError, InputWarning, warn
from .._symbolic import number_text
from .field import Field
from .polarisations import FERMIONS, is_chiral, require_existence, smallest_spinor, spinor_copies
from .spectrum import Spectrum


def check_spectrum(spectrum: Spectrum, D: int, *, orientable: bool) -> None:
    """Refuse fields that do not exist in this dimension, or without an orientation."""
    if spectrum._theory and spectrum._theory[1] != D:
        name, dimension = spectrum._theory
        raise InputError(
            f"{name} has D = {dimension}, not {D}; to use its fields in another dimension, pass "
            "list(Spectrum(name))"
        )
    for field in spectrum:
        require_existence(field, D)
        if not orientable and is_chiral(field, D):
            name = "self-dual form" if field.self_dual else "Weyl fermion"
            raise BoundaryConditionError(
                f"a {name} needs an orientation, but a rotation has determinant -1, so the manifold is not "
                "orientable; keep only the fields that are not chiral"
            )


def warn_of_fermion_counts(spectrum: Spectrum, D: int) -> None:
    """Warn if the fermions of spin 1/2, or the gravitinos, are no whole number of the smallest spinor."""
    for noun, gravitinos in (("fermions of spin 1/2", False), ("gravitinos", True)):
        fields = [f for f in spectrum if f.type in FERMIONS and (f.type == "gravitino") == gravitinos]
        complaints = [_odd_count(fields, noun, D, massive=False)]
        for mass in dict.fromkeys(field.mass for field in fields if field.mass):
            alike = [field for field in fields if field.mass == mass]
            complaints.append(_odd_count(alike, f"{noun} with mass {number_text(mass)}", D, massive=True))
        if complaint := next(filter(None, complaints), None):
            warn(complaint, InputWarning)


def _odd_count(fields: list[Field], noun: str, D: int, *, massive: bool) -> str | None:
    name, size = smallest_spinor(D, massive=massive)
    share = sum((spinor_copies(field, D) for field in fields), Fraction(0)) / size
    if share.denominator == 1 or not (states := sum(field.states(D) for field in fields)):
        return None
    mend = "double the multiplicity" if fields[0].type == "gravitino" else f"write Field({name!r}) for one"
    return (
        f"the {noun} add up to {states} state{'s' * (states != 1)}, which no fields in D = {D} do: that is "
        f"{share} of the smallest one{' with a mass term' * massive}, which is {name.title()}; {mend}"
    )
