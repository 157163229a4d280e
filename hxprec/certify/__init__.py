"""Prices with a proof: bounds that contain the true value. Needs the ``certify`` extra (python-flint)."""

from hxprec.certify._european import price
from hxprec.certify._paths import barrier_price, lookback_price, passage_probability, touch_price
from hxprec.certify._perpetual import perpetual_call, perpetual_put
from hxprec.certify._refine import Enclosure

__all__ = [
    "Enclosure",
    "barrier_price",
    "lookback_price",
    "passage_probability",
    "perpetual_call",
    "perpetual_put",
    "price",
    "touch_price",
]
