"""What both packages raise and warn of. Every message names the cause and the mend."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class RFMError(ValueError):
    """Base of every refusal.

    >>> from rfm_algebra import RFMError
    >>> from rfm_numeric import ewald
    >>> try:
    ...     ewald([0], [0], 2, [[-1]])
    ... except RFMError as error:
    ...     print(type(error).__name__)
    MetricError
    """


class InputError(RFMError):
    """An argument or a file has the wrong shape, type or syntax.

    >>> from rfm_numeric import ewald
    >>> ewald([0, 0], [0], 2, [[1]])
    Traceback (most recent call last):
    rfm_algebra.InputError: ...
    """


class GroupError(RFMError):
    """The generators give no finite group, or an action with fixed points where a manifold is needed.

    >>> from rfm_algebra import Element, Group
    >>> Group([Element([[1, 1], [0, 1]])])
    Traceback (most recent call last):
    rfm_algebra.GroupError: ...
    """


class BoundaryConditionError(RFMError):
    """Boundary conditions that are no spin structure, or no representation of the space group.

    >>> from rfm_algebra import Group, casimir_terms
    >>> casimir_terms(11, Group([], dimension=1), "m-theory", ["1/3"])
    Traceback (most recent call last):
    rfm_algebra.BoundaryConditionError: ...
    """


class MetricError(RFMError):
    """A metric that is not symmetric, positive definite or invariant, or has a modulus without a value.

    >>> from rfm_numeric import ewald
    >>> ewald([0, 0], [0, 0], 2, [[1, 2], [2, 1]])
    Traceback (most recent call last):
    rfm_algebra.MetricError: ...
    """


class LimitError(RFMError):
    """Valid input beyond a stated limit of size, cost or double precision.

    >>> from rfm_numeric import ewald
    >>> ewald([0], [0], 2, [[1]], eps=1e-30)
    Traceback (most recent call last):
    rfm_algebra.LimitError: ...
    """


class PoleError(RFMError):
    """A lattice sum at its pole: s = k/2 with integer h.

    >>> from rfm_numeric import ewald
    >>> ewald([0], [0], 0.5, [[1]])
    Traceback (most recent call last):
    rfm_algebra.PoleError: ...
    """


class PrecisionWarning(UserWarning):
    """Cancellation left fewer digits than were asked for.

    >>> import warnings
    >>> from rfm_algebra import PrecisionWarning
    >>> from rfm_numeric import ewald
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     nearly_zero = ewald([0.5], [0.5 + 1e-9], 2, [[1]])
    >>> caught[0].category is PrecisionWarning
    True
    """


class InputWarning(UserWarning):
    """Input that is accepted, but probably does not say what was meant.

    >>> import warnings
    >>> from rfm_algebra import InputWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)  # refuse all doubtful input
    """


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place at the head of any refusal."""
    try:
        yield
    except RFMError as error:
        raise type(error)(f"{place}: {error}") from None


_NOT_THE_USERS = ("rfm_algebra", "rfm_numeric", "contextlib", "functools")


def warn(message: str, category: type[Warning] = PrecisionWarning) -> None:
    """Warn at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


# Tracebacks show the name that users import.
for _kind in (RFMError, *RFMError.__subclasses__(), PrecisionWarning, InputWarning):
    _kind.__module__ = "rfm_algebra"
