"""CARAT's files: a line that counts the matrices, then each matrix under a line that gives its shape."""

import re
from collections import deque
from collections.abc import Sequence
from fractions import Fraction

from .._errors import InputError, LimitError
from .._lattices import over_one_denominator
from .._limits import MAX_DIMENSION, MAX_GENERATORS
from .._numbers import brief, exact_number

Rows = list[list[Fraction]]
Lines = deque[tuple[int, str]]

# "#g2 f3 n9" counts generators, forms, centerings (z), and generators of the normalizer and centralizer.
_COUNTS = re.compile(r"# ?(?:[0-9]{1,6}|(?:[gfznc] ?[0-9]{1,6} ?)+)")
# n is square, n x m rectangular, n x 0 symmetric, n d 1 diagonal and n d 0 scalar; /q divides all entries.
_SHAPE = re.compile(r"([0-9]{1,6}) ?(?:([xd]) ?([0-9]{1,6}))? ?(?:/ ?([0-9]{1,100}))?")
_ENTRY = re.compile(r"[+-]?[0-9]+(?:/[0-9]+)?")
_ORDER = re.compile(r"[0-9^* ]*= ?[0-9]+")


def parse_matrices(text: str) -> tuple[list[Rows], bool]:
    """The generators, and whether the text has an order, forms or a normalizer, as those of point groups do.

    What follows the generators is checked, so that a wrong count loses none, and passed over.
    """
    typed = [" ".join(line.lower().split()).partition("%") for line in text.split("\n")]
    lines = deque((n, line.strip()) for n, (line, _, _) in enumerate(typed, start=1) if line.strip())
    if len(lines) > 2 and "transformation matrix" in typed[lines[0][0] - 1][2] and "#" in text:
        _matrix(lines)  # with the option -T, the way to the group that follows
    generators, others = _counts(lines)
    if max(generators, others) > MAX_GENERATORS:
        raise LimitError(f"the first line counts more than the limit of {MAX_GENERATORS} matrices")
    matrices = [_matrix(lines) for _ in range(generators + others)]
    if has_order := bool(lines and _ORDER.fullmatch(lines[0][1])):
        lines.popleft()
    if lines:
        raise InputError(
            f"line {lines[0][0]}: {brief(lines[0][1])} follows the {len(matrices)} matrices that were "
            'announced; a CARAT file holds one group, and first counts its generators, as in "#g2"'
        )
    return matrices[:generators], has_order or others > 0


def _counts(lines: Lines) -> tuple[int, int]:
    """The number of generators, and of the matrices after them."""
    if not lines or not lines[0][1].startswith("#"):
        return 1, 0
    number, line = lines.popleft()
    if not _COUNTS.fullmatch(line):
        raise InputError(f'line {number}: {brief(line)} is no count of matrices such as "#g2"')
    counts = [(letter, int(n)) for letter, n in re.findall("([a-z]?) ?([0-9]+)", line)]
    generators = sum(n for letter, n in counts if letter in ("", "g"))
    return generators, sum(n for _, n in counts) - generators


def _matrix(lines: Lines) -> Rows:
    if not lines:
        raise InputError("the text ends before the last of the matrices that its first line counts")
    number, line = lines.popleft()
    shape = _SHAPE.fullmatch(line)
    if not shape:
        raise InputError(
            f'line {number}: {brief(line)} is not the shape of a matrix, such as "4", "4x4 /2" or "4d1"; is '
            "this a CARAT file? GAP and Mathematica lists need their brackets"
        )
    n, kind, width, denominator = int(shape[1]), shape[2], int(shape[3] or shape[1]), int(shape[4] or 1)
    if n > MAX_DIMENSION + 1:
        raise LimitError(
            f"line {number}: a matrix has {n} rows; the limit on the dimension is {MAX_DIMENSION}"
        )
    if not n or not denominator or (kind == "x" and width not in (0, n)):
        raise InputError(f"line {number}: {brief(line)} is not the shape of a square matrix of numbers")
    if kind == "d":
        diagonal = _entries(lines, n, number) if width else _entries(lines, 1, number) * n
        rows = [[diagonal[i] * (i == j) for j in range(n)] for i in range(n)]
    elif not width:
        lower = _entries(lines, n * (n + 1) // 2, number)
        rows = [[lower[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] for j in range(n)] for i in range(n)]
    else:
        flat = _entries(lines, n * n, number)
        rows = [flat[i * n : (i + 1) * n] for i in range(n)]
    return [[x / denominator for x in row] for row in rows]


def _entries(lines: Lines, size: int, start: int) -> list[Fraction]:
    found: list[Fraction] = []
    while len(found) < size:
        if not lines:
            raise InputError(
                f"the text ends after {len(found)} of {size} entries of the matrix of line {start}"
            )
        number, line = lines.popleft()
        words = line.split()
        if len(found) + len(words) > size:
            raise InputError(f"line {number}: the matrix of line {start} has more than its {size} entries")
        for word in words:
            if not _ENTRY.fullmatch(word):
                raise InputError(f"line {number}: {brief(word)} is no integer or fraction")
            found.append(exact_number(word, f"line {number}: an entry"))
    return found


def format_matrices(matrices: Sequence[Rows], comment: str) -> str:
    """The text of a group with these generators."""
    lines = [f"#g{len(matrices)} % {comment}"]
    for rows, q in map(over_one_denominator, matrices):
        width = max(len(str(x)) for row in rows for x in row)
        lines.append(f"{len(rows)}{f' /{q}' if q > 1 else ''} % generator")
        lines += ["".join(f" {x:>{width}}" for x in row) for row in rows]
    return "\n".join(lines) + "\n"
