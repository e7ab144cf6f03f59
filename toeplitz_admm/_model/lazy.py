"""A property that is computed on first use."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as lazy_property
else:

    class lazy_property:
        """Like functools.cached_property, without the lock that on Python 3.11 makes threads wait for each other."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute = compute
            self._name = compute.__name__
            self.__doc__ = compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = self._compute(instance)
            # This passes a frozen dataclass's guard. Writing to __dict__ would slow every attribute of the instance.
            object.__setattr__(instance, self._name, value)
            return value


__all__ = ["lazy_property"]
