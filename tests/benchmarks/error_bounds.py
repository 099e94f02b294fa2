"""How far the kernel's error bound lies above its true error, which the mpmath path gives."""

import warnings

import mpmath
import numpy as np

from rfm_algebra import PrecisionWarning
from rfm_numeric import ewald

SUMS, TOLERANCES = 300, (1e-6, 1e-12, 1e-15)


def random_sum(random):
    """Up to four dimensions, half of them stretched by up to 1000, with the exponents of Casimir sums."""
    k = random.integers(1, 5)
    basis = (np.eye(k) + random.uniform(-0.3, 0.3, (k, k))) * 1000 ** (random.random(k) * random.integers(2))
    c, h = random.random((2, k)) * random.integers(2, size=(2, 1))
    return c, h, (k + random.integers(2, 9)) / 2, basis.T @ basis


def main():
    warnings.simplefilter("ignore", PrecisionWarning)
    mpmath.mp.dps = 30
    random, ratios = np.random.default_rng(0), []
    for _ in range(SUMS):
        arguments = random_sum(random)
        reference = ewald(*arguments, dps=20)
        results = (ewald(*arguments, eps=eps, return_error=True) for eps in TOLERANCES)
        ratios.append([float(bound / abs(value - reference)) for value, bound in results])
    print("| `eps` | Least bound / error | Median | Nine in ten are below |\n|---|---|---|---|")
    for eps, row in zip(TOLERANCES, np.quantile(ratios, [0, 0.5, 0.9], axis=0).T, strict=True):
        print(f"| {eps:g} | {row[0]:.1f} | {row[1]:.0f} | {row[2]:.0f} |")


if __name__ == "__main__":
    main()
