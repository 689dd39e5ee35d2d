"""Linear algebra on stacks of small complex matrices. Leading axes broadcast."""

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating]

RANK_TOLERANCE = 1e-10  # of the largest eigenvalue; float32 EEG resolves no weaker direction


def adjoint(matrices: Complex) -> Complex:
    """The conjugate transposes."""
    return matrices.conj().swapaxes(-1, -2)


def apply(matrices: Complex, vectors: Complex) -> Complex:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def outer(vectors: Complex) -> Complex:
    """v v* for each vector."""
    return vectors[..., :, None] * vectors[..., None, :].conj()


def power(matrices: Complex, exponent: float) -> Complex:
    """Powers of positive semi-definite matrices, leaving their null spaces at zero."""
    values, vectors = np.linalg.eigh(matrices)
    kept = values > RANK_TOLERANCE * np.abs(values[..., -1:])
    scales = kept * np.where(kept, values, 1.0) ** exponent
    return (vectors * scales[..., None, :]) @ adjoint(vectors)


def root(matrices: Complex) -> Complex:
    """L with L L* equal to each matrix, which may be singular or zero."""
    size = matrices.shape[-1]
    trace = np.einsum("...ii", matrices).real[..., None, None]
    return np.linalg.cholesky(matrices + (RANK_TOLERANCE * trace + 1e-100) * np.eye(size))
