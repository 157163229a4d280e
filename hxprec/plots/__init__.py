"""Pictures of a model. Each function draws on the given matplotlib Axes, or on a new figure's, and returns it.

A new figure is pyplot's, so it shows in a notebook and with ``plt.show()``. Without a display it can still be saved,
and only the last ten stay open in pyplot, so a loop leaks none. With an Axes given, pyplot is not even imported.

>>> import hxprec as hx
>>> from matplotlib.figure import Figure
>>> hx.plots.psi(hx.preset("kou"), Figure().add_subplot(), q=5).get_xlabel()
'$z$'
"""

from hxprec.plots._axes import style
from hxprec.plots._exercise import exercise_boundary
from hxprec.plots._exponent import psi
from hxprec.plots._market import fit
from hxprec.plots._studies import convergence
from hxprec.plots._volatility import smile, smile_series, term_structure

__all__ = ["convergence", "exercise_boundary", "fit", "psi", "smile", "smile_series", "style", "term_structure"]
