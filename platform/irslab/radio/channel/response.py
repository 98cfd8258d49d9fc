"""One location's channel, and its field under some patterns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, IntArray
from irslab.radio.channel.band import Spectrum
from irslab.radio.channel.taps import Taps

# A beam that carries under a millionth of the direct path's power is left out of the best mix.
_LEAST_AMPLITUDE = 1e-3


@dataclass(frozen=True)
class Response:
    """The taps that hold a path. The carrier is the first node, and the held beam the first beam.

    Attributes:
        index: The number of each, rising; shape (taps,).
        rows: Which of them have a path by way of the surface.
        elements: Those taps, shape (nodes, beams, rows, elements), for the beams that light it.
        direct: The direct path under every beam, shape (beams, taps); None if it does not count.
    """

    index: IntArray
    rows: IntArray
    elements: ComplexArray
    direct: ComplexArray | None = None

    @classmethod
    def of(cls, cascaded: Taps, direct: Taps | None = None) -> Self:
        """Return the response of the elements' taps, and of a direct path's one column."""
        if direct is None:
            return cls(cascaded.index, np.arange(len(cascaded.index)), cascaded.values)
        index = np.union1d(cascaded.index, direct.index)
        values = np.zeros((direct.values.shape[1], len(index)), complex)
        values[:, np.searchsorted(index, direct.index)] = direct.values[0, :, :, 0]
        return cls(index, np.searchsorted(index, cascaded.index), cascaded.values, values)

    @property
    def columns(self) -> int:
        """Columns of H, n."""
        return self.elements.shape[3] + (self.direct is not None)

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self.elements.nbytes + (0 if self.direct is None else self.direct.nbytes)

    @cached_property
    def _direct(self) -> ComplexArray:
        """`direct`, with the beams that miss the surface mixed into the few that carry it."""
        assert self.direct is not None
        lighting, others = self.direct[: (count := self.elements.shape[1])], self.direct[count:]
        if not others.size:
            return self.direct
        _, sizes, rows = np.linalg.svd(others, full_matrices=False)
        return np.vstack([lighting, (sizes[:, None] * rows)[sizes > _LEAST_AMPLITUDE * sizes[0]]])

    def matrix(self) -> ComplexArray:
        """Return H at the carrier under the held beam, shape (taps, n)."""
        if self.direct is None:
            return self.elements[0, 0]
        matrix = np.zeros((len(self.index), self.columns), complex)
        matrix[self.rows, :-1], matrix[:, -1] = self.elements[0, 0], self.direct[0]
        return matrix

    def under(self, mix: ComplexArray) -> Self:
        """Return the response under one mix of the beams that `fields` has."""
        elements = np.einsum("b,qbtn->qtn", mix[: self.elements.shape[1]], self.elements)
        direct = None if self.direct is None else mix[None] @ self._direct
        return replace(self, elements=elements[:, None], direct=direct)

    def held(self) -> Self:
        """Return the response under the first beam alone."""
        direct = None if self.direct is None else self.direct[:1]
        return replace(self, elements=self.elements[:, :1], direct=direct)

    def without_direct(self) -> Self:
        """Return the response by way of the surface alone."""
        return self.of(Taps(self.index[self.rows], self.elements))

    def fields(self, vectors: ComplexArray) -> ComplexArray:
        """Return Hv at the carrier for vectors (patterns, n), shape (patterns, beams, taps)."""
        taps = self.elements[0].swapaxes(1, 2)
        by_surface = (vectors[:, : taps.shape[1]] @ taps).swapaxes(0, 1)
        if self.direct is None:
            return by_surface
        fields = vectors[:, -1, None, None] * self._direct
        fields[:, : len(taps), self.rows] += by_surface
        return fields

    def spectra(self, spectrum: Spectrum, split: ComplexArray, last: ComplexArray) -> ComplexArray:
        """Return h(f) over a wide band, shape (patterns, beams, subcarriers).

        Args:
            split: Each reflection's share of each curve, shape (patterns, curves, elements).
            last: The vectors' last entries, which scale a direct path.
        """
        taps = np.tensordot(split, self.elements, (2, 3))
        at_nodes = np.tensordot(taps, spectrum.transform(self.index[self.rows]), 1)
        by_surface = np.einsum("pcqbm,cqm->pbm", at_nodes, spectrum.of_curves_and_nodes)
        if self.direct is None:
            return by_surface
        fields = last[:, None, None] * spectrum.of_taps(self.index, self._direct)
        fields[:, : by_surface.shape[1]] += by_surface
        return fields

    def by_subcarrier(self, spectrum: Spectrum) -> ComplexArray:
        """Return H(f) under the held beam, shape (n, subcarriers)."""
        transform = spectrum.of_nodes[:, None] * spectrum.transform(self.index[self.rows])
        columns = np.tensordot(self.elements[:, 0], transform, ((0, 1), (0, 1)))
        if self.direct is None:
            return columns
        return np.vstack([columns, spectrum.of_taps(self.index, self.direct[:1])])

    def factor(
        self, spectrum: Spectrum, affine: tuple[ComplexArray, ...], errors: ComplexArray
    ) -> ComplexArray:
        """Return F with R = FᴴF over a wide band. Its last column is the constant's.

        Thousands of subcarriers are mixes of the few taps at the nodes, so F has no more rows than
        those. It comes from a Cholesky factor of their inner products.

        Args:
            affine: From `Spectrum.affine_states`.
            errors: The elements' true gains, which scale what their states share.
        """
        (scale, shared, overlaps), taps = affine, self.elements[:, 0]
        index, count = self.index[self.rows], taps.shape[0] * taps.shape[1]
        transform = spectrum.transform(index)
        constant = shared * np.sum(spectrum.of_nodes * (taps @ errors @ transform), axis=0)
        if self.direct is not None:
            constant = constant + spectrum.of_taps(self.index, self.direct[0])
        size = float(np.linalg.norm(constant)) or 1.0
        gram = np.ones((count + 1, count + 1), complex) * constant.any()
        lags = (index - index[:, None]) % len(scale)
        gram[:-1, :-1] = overlaps[:, :, lags].swapaxes(1, 2).reshape(count, count)
        beats = (scale.conj() * constant / size * spectrum.of_nodes) @ transform.conj().T
        gram[:-1, -1], gram[-1, :-1] = beats.ravel(), beats.conj().ravel()
        upper, order, rank, _ = scipy.linalg.lapack.zpstrf(gram)
        rows: Any = np.triu(upper)[:rank, np.argsort(order)]
        return np.column_stack(
            [rows[:, :-1] @ taps.reshape(count, len(errors)), size * rows[:, -1]]
        )
