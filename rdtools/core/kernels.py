"""Kernels on 0 <= u <= 1, and the constants that they give a one-sided local polynomial."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Any

import numpy as np

from rdtools.core.arrays import Floats


@dataclass(frozen=True)
class Kernel:
    """A weight function of u = distance / bandwidth, scaled to equal 1 at the cutoff."""

    name: str
    profile: Callable[[Floats], Floats]
    closed: bool  # whether a point at exactly u = 1 has positive weight
    pilot_constant: float  # of the normal-reference density bandwidth, as rdrobust rounds it
    polynomial: tuple[float, ...] | None  # the profile's coefficients, if it is a polynomial

    def shifted(self, offset: Floats, h: Floats) -> list[Floats | float]:
        """A polynomial profile at (t + offset) / h, as coefficients on powers of t."""
        assert self.polynomial is not None
        shifted: list[Any] = [self.polynomial[0]] + [0.0] * (len(self.polynomial) - 1)
        for i, coefficient in enumerate(self.polynomial[1:], start=1):
            for j in range(i + 1 if coefficient else 0):  # the binomial theorem
                term = comb(i, j) * coefficient / h**i
                shifted[j] = shifted[j] + (term * offset ** (i - j) if j < i else term)
        return shifted


def _triangular(u: Floats) -> Floats:
    return 1.0 - u


def _epanechnikov(u: Floats) -> Floats:
    return 1.0 - u * u


def _gaussian(u: Floats) -> Floats:
    return np.exp(-0.5 * u * u)


TRIANGULAR = Kernel("triangular", _triangular, False, 2.576, (1.0, -1.0))
UNIFORM = Kernel("uniform", np.ones_like, True, 1.843, (1.0,))
EPANECHNIKOV = Kernel("epanechnikov", _epanechnikov, False, 2.34, (1.0, 0.0, -1.0))
GAUSSIAN = Kernel("gaussian", _gaussian, True, 1.954, None)  # truncated at one sd
KERNELS = {kernel.name: kernel for kernel in (TRIANGULAR, UNIFORM, EPANECHNIKOV, GAUSSIAN)}


@cache
def quadrature() -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1], exact for the polynomial kernels' moments."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    return (nodes + 1) / 2, weights / 2


def equivalent_kernel(kernel: Kernel, order: int, power: int, u: Floats) -> Floats:
    """The large-sample weight that a fit's coefficient on x**power gives to a point at u."""
    nodes, weights = quadrature()
    basis = np.vander(nodes, order + 1, increasing=True)
    gram = basis.T @ (basis * (weights * kernel.profile(nodes))[:, None])
    row = np.linalg.solve(gram, np.eye(order + 1)[power])
    return np.polynomial.polynomial.polyval(u, row) * kernel.profile(u)


@cache
def bias_constant(kernel: Kernel, order: int, power: int) -> float:
    """What x**(order + 1) leaks into the coefficient on x**power, right of the cutoff.

    On the left the constant carries the sign (-1)**(order + 1 - power).
    """
    nodes, weights = quadrature()
    return float(weights @ (equivalent_kernel(kernel, order, power, nodes) * nodes ** (order + 1)))


@cache
def variance_constant(kernel: Kernel, order: int, power: int) -> float:
    """The integral of the squared equivalent kernel."""
    nodes, weights = quadrature()
    return float(weights @ equivalent_kernel(kernel, order, power, nodes) ** 2)
