"""H-duals of fixed-step first-order methods, with checked certificates.

>>> import pepit_hduality as hd
>>> pair = hd.dualize(hd.Problem(hd.catalog("ohm", 9), hd.Contraction(), "DG"))
>>> pair.same_rate, round(pair.dual.bound, 8)
(True, 0.04)
"""

import lazy_loader as _lazy

__version__ = "0.1.0"

# The names are in __init__.pyi. NumPy and SciPy take longer to import than the command's --help takes in all.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
