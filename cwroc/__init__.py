"""Monte-Carlo ROC studies of continuous gravitational-wave detection statistics.

The names in `__all__` are the public interface; the submodules are private. Each name is
imported at its first use, so that `import cwroc` and `cwroc --help` are quick.
"""

import lazy_loader

from cwroc.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # reads __init__.pyi
