"""From an option chain to a model: ``read_chain`` reads the quotes, and ``calibrate`` fits them."""

from hxprec.market._calibrate import calibrate
from hxprec.market._chain import Chain
from hxprec.market._fit import Fit
from hxprec.market._reading import read_chain

__all__ = ["Chain", "Fit", "calibrate", "read_chain"]
