"""Per-row flags: why a row is blank, or why its value is in doubt."""

from collections.abc import Mapping
from typing import Literal, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab.numerics.arrays import Labels, Mask, Rows


@attrs.frozen(order=True)
class Flag:
    """Something that can be said of a row.

    `effect` is what becomes of the row's result: "doubt" keeps it, "blank" removes it, and "range" removes it
    unless the user asked to extrapolate.
    """

    name: str
    meaning: str
    effect: Literal["doubt", "range", "blank"] = "doubt"

    def blanks(self, extrapolate: bool) -> bool:
        """Whether a row with this flag loses its result."""
        return self.effect == "blank" or (self.effect == "range" and not extrapolate)


def misspelt(flag: Flag) -> str:
    """What is wrong with a flag's effect, if anything. It is no error, because the first plugins could have any."""
    if flag.effect in ("doubt", "range", "blank"):
        return ""
    return (
        f'The flag {flag.name} has the unknown effect "{flag.effect}", so its rows keep their values. Its plugin '
        'must give it "doubt", "range" or "blank".'
    )


STALLED = Flag("stalled", "the flow cannot keep the rotor turning")  # for a model whose frequency falls to zero


@attrs.frozen(eq=False)
class Flags:
    """The flags of a table's rows, as bits: bit i of a row stands for `legend[i]`."""

    bits: NDArray[np.unsignedinteger]
    legend: tuple[Flag, ...] = ()

    @classmethod
    def of(cls, rows: int, raised: Mapping[Flag, Mask]) -> Self:
        """Pack a mask for each flag."""
        legend = tuple(sorted(flag for flag, mask in raised.items() if np.any(mask)))
        bits = np.zeros(rows, dtype=np.min_scalar_type((1 << len(legend)) - 1))
        for bit, flag in enumerate(legend):
            bits |= raised[flag] * np.array(1 << bit, dtype=bits.dtype)
        return cls(bits, legend)

    def masks(self) -> dict[Flag, Mask]:
        """The rows of each flag in the legend."""
        return {flag: self.bits & (1 << bit) != 0 for bit, flag in enumerate(self.legend)}

    def blanked(self, extrapolate: bool = False) -> Mask:
        """The rows that lose their result."""
        fatal = sum(1 << bit for bit, flag in enumerate(self.legend) if flag.blanks(extrapolate))
        rows: Mask = self.bits & fatal != 0
        return rows

    def counts(self) -> dict[Flag, int]:
        """How many rows carry each flag that is raised."""
        return {flag: count for flag, mask in self.masks().items() if (count := int(np.count_nonzero(mask)))}

    def phrases(self) -> tuple[list[str], Labels]:
        """Each distinct set of flags as text, joined by ";", and each row's index into them."""
        flagged = np.flatnonzero(self.bits)
        bits, index = self.bits[flagged], np.zeros(self.bits.size, dtype=np.intp)
        codes = np.unique(bits[np.append(bits[1:] != bits[:-1], True)[: bits.size]])  # flags come in runs
        index[flagged] = np.searchsorted(codes, bits) + 1
        names = [[f.name for bit, f in enumerate(self.legend) if code >> bit & 1] for code in codes.tolist()]
        return ["", *(";".join(sorted(set(each))) for each in names)], index

    def __getitem__(self, rows: Rows) -> "Flags":
        return Flags(self.bits[rows], self.legend)

    def __or__(self, other: "Flags") -> "Flags":
        if not other.legend or not self.legend:
            return self if self.legend else other
        raised = self.masks()
        for flag, mask in other.masks().items():
            raised[flag] = raised.get(flag, False) | mask
        return Flags.of(self.bits.size, raised)
