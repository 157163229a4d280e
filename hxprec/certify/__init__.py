"""Prices with a proof: bounds that contain the true value. Needs the ``certify`` extra (python-flint)."""

from hxprec.certify._european import price
from hxprec.certify._refine import Enclosure

__all__ = ["Enclosure", "price"]
