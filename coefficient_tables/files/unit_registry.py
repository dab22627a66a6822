"""pint's application registry, ready for use in any thread."""

import threading
from typing import Any

_LOADING = threading.Lock()


def unit_registry() -> Any:
    """pint loads its units on first use, and a second thread would meanwhile find half of them."""
    with _LOADING:
        import pint

        registry = pint.get_application_registry()
        registry.Unit("km")
    return registry
