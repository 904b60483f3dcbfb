"""Measure and grow the form of towns.

The public interface is listed in `__init__.pyi`. Modules below this one are internal.
"""

import lazy_loader

__version__ = "0.2.0"

# A tool's libraries load when it is first named, so that help answers at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
