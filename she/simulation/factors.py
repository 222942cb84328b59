"""Square roots of covariance matrices.

Any F with FᵀF = C turns standard normals into a sample of covariance C, but each F gives another
path. LAPACK's eigenvectors and QR factors leave choices to rounding errors, which differ between
processors and libraries. `symmetric_root` and `fewer_rows` leave none, to 7 digits or more, and a
portable model uses them. LAPACK's stay the default, so that users' seeds keep their paths.
"""

import numpy as np

from she.checks import Array

# A column that is this much smaller than the largest waits: rounding would decide its direction.
_SMALLEST_PIVOT = 1e-8


def principal_axes(covariance: Array) -> Array:
    """The F whose rows are LAPACK's eigenvectors of C, each as long as its standard deviation."""
    variances, axes = np.linalg.eigh(covariance)
    return np.sqrt(np.maximum(variances, 0))[..., None] * axes.mT


def symmetric_root(covariance: Array) -> Array:
    """The one symmetric F ≥ 0 with F² = C, for each matrix C of a stack."""
    variances, axes = np.linalg.eigh(covariance)
    # Only rounding can make a variance negative.
    return (axes * np.sqrt(np.maximum(variances, 0))[..., None, :]) @ axes.mT


def fewer_rows(factors: Array) -> Array:
    """An R with RᵀR = FᵀF and no more rows than columns, for each matrix F of a stack.

    This is Householder's QR factorisation, which makes one row of R at each step by reflecting a
    column onto an axis. The columns are taken in order, but one that nearly depends on those before
    it is put off. If none is, R is LAPACK's triangle, with the same signs.
    """
    stack, rows, columns = factors.shape
    sizes = np.abs(factors).max(axis=1, keepdims=True)
    work = factors / np.where(sizes > 0, sizes, 1)
    result, each = np.zeros((stack, min(rows, columns), columns)), np.arange(stack)
    in_order = np.ones(stack, dtype=bool)
    for row in range(min(rows, columns)):
        rest = work[:, row:]
        norms = np.sqrt(np.einsum("sij,sij->sj", rest, rest))
        if norms.max() < 1e-15:  # only rounding errors are left
            break
        pivot = np.argmax(norms >= _SMALLEST_PIVOT * norms.max(axis=1, keepdims=True), axis=1)
        normal, norm = rest[each, :, pivot], norms[each, pivot]
        # A first entry that is zero but for rounding counts as positive.
        negative = normal[:, 0] < -np.minimum(1e-6 * norm + 1e-14, norm / 2)
        normal[:, 0] += np.where(negative, -norm, norm)
        # If F has only zeros below this row in the columns so far, there is nothing to reflect.
        done = in_order & ~factors[:, row + 1 :, : row + 1].any(axis=(1, 2)) | (norm < 1e-100)
        in_order &= done | (pivot == row)
        normal[done] = 0
        normal[~done] /= np.linalg.norm(normal[~done], axis=1, keepdims=True)
        rest -= 2 * normal[:, :, None] * np.einsum("si,sij->sj", normal, rest)[:, None]
        rest[~done, 1:, pivot[~done]] = 0
        result[:, row] = rest[:, 0]
    return result * sizes
