"""Figures that show themselves in a notebook."""

import functools
import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def showable(figure: "Figure") -> "Figure":
    """A figure that a notebook draws. Without this, it would draw only those that pyplot has made."""
    figure.__dict__["_repr_png_"] = functools.partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()
