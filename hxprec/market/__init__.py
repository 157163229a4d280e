"""From an option chain to a model: ``read_chain`` reads the quotes, and ``calibrate`` fits them."""

from hxprec.market._chain import Chain, read_chain

__all__ = ["Chain", "read_chain"]
