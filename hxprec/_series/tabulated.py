"""How a series shows and saves all of its coefficients."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from hxprec._table import Table

if TYPE_CHECKING:
    import pandas


class Tabulated(ABC):
    """``print`` and a notebook show the table of coefficients; ``repr`` stays a short formula."""

    @abstractmethod
    def table(self) -> Table:
        """The coefficients, to print or save with every digit."""

    def __str__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Save the coefficients as CSV, or without a path return the text."""
        return self.table().to_csv(path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The coefficients as a LaTeX ``tabular``: returned as text, or saved if a path is given."""
        return self.table().to_latex(path)

    def to_pandas(self) -> pandas.DataFrame:
        """The coefficients as a DataFrame of ``Decimal`` cells."""
        return self.table().to_pandas()
