"""The linear algebra under the scorers. All of it is batched over leading axes, and copes with
signals of less than full rank (flat, duplicate or average-referenced channels)."""

import numpy as np

from decoders.setup import Array

TINY = 1e-150  # added to a divisor that is zero for a flat signal
_RANK_TOLERANCE = 1e-9  # of the largest variance; anything weaker is rounding error


def whitener(covariance: Array) -> Array:
    """W with W C W' = I, but for zero rows where C, (..., n, n), has no variance."""
    spread = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(min=0))
    alive = spread > _RANK_TOLERANCE * spread.max(axis=-1, keepdims=True)
    scale = (alive / (spread + TINY))[..., None, :]
    values, vectors = np.linalg.eigh(covariance * scale * scale.mT)
    kept = values > _RANK_TOLERANCE * values[..., -1:]
    return (kept / np.sqrt(np.abs(values) + TINY))[..., None] * vectors.mT * scale


def whiten(x: Array) -> Array:
    """Orthonormal rows that span the rows of x, (..., rows, samples)."""
    return whitener(x @ x.mT) @ x


def gram(matrix: Array) -> Array:
    """The smaller of M'M and M M'.

    If M is the product of two whitened signals, its eigenvalues are their squared canonical
    correlations.
    """
    flipped = np.ascontiguousarray(matrix.mT)
    return flipped @ matrix if matrix.shape[-1] <= matrix.shape[-2] else matrix @ flipped


def largest_eigenvalue(matrix: Array) -> Array:
    """Of a positive semi-definite G, (..., n, n) with n <= 15, as tr(G^257) / tr(G^256).

    For a stack of small matrices, squaring is three times as fast as LAPACK. It is exact but for
    a near tie of the top two eigenvalues, which costs at most 0.11 %.
    """
    power = matrix / (np.einsum("...ii", matrix)[..., None, None] + TINY)
    for _ in range(8):
        power = power @ power
    trace = np.einsum("...ii", power)
    return np.einsum("...ij,...ij", power / np.where(trace, trace, 1)[..., None, None], matrix)


def leading_pair(matrix: Array) -> tuple[Array, Array, Array]:
    """The largest singular value s of M, (..., m, n), and unit vectors with u M v' = s: s, u, v."""
    values, vectors = np.linalg.eigh(matrix.mT @ matrix)
    right = vectors[..., -1]
    return np.sqrt(values[..., -1].clip(min=0)), unit(transform(right, matrix.mT)), right


def transform(row: Array, matrix: Array) -> Array:
    """row @ matrix, for stacks of each: (..., m) and (..., m, n) -> (..., n)."""
    return (row[..., None, :] @ matrix)[..., 0, :]


def leading_eigenvectors(signal: Array, noise: Array, count: int = 1) -> Array:
    """The `count` filters w that maximise w S w' / w N w', as (..., count, n), with w N w' = 1."""
    white = whitener(noise)
    vectors = np.linalg.eigh(white @ signal @ white.mT)[1]
    return vectors.mT[..., ::-1, :][..., :count, :] @ white


def unit(x: Array) -> Array:
    """x scaled to length one along its last axis; zeros stay zeros."""
    return x / (np.linalg.norm(x, axis=-1, keepdims=True) + TINY)


def centre(x: Array) -> Array:
    """x less its mean along the last axis."""
    return x - x.mean(axis=-1, keepdims=True)


def cosine(product: Array, left: Array, right: Array) -> Array:
    """The correlation of two zero-mean signals, from their inner product and their energies."""
    return product / (np.sqrt(np.abs(left * right)) + TINY)
