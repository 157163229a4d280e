"""From an option chain to a model: ``read_chain`` reads the quotes, and ``calibrate`` fits them."""

from hxprec.market._calibrate import calibrate
from hxprec.market._chain import Chain, read_chain
from hxprec.market._fit import Fit

__all__ = ["Chain", "Fit", "calibrate", "read_chain"]
