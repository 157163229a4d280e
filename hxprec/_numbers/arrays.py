"""The types of numpy arrays. This loads numpy, so nothing that ``import hxprec`` runs may import it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Positions = NDArray[np.intp]
