"""For the large frozen values that key the caches of tables and grids."""

from typing import Any, TypeVar

T = TypeVar("T", bound=type)


def hashed_once(cls: T) -> T:
    """A frozen dataclass hashes all of its parts at each look-up. With this, each instance does so once."""
    by_parts = cls.__hash__

    def remembered(self: Any) -> int:
        if "_hash" not in self.__dict__:
            self.__dict__["_hash"] = by_parts(self)  # type: ignore[call-arg]
        return self.__dict__["_hash"]  # type: ignore[no-any-return]

    cls.__hash__ = remembered  # type: ignore[assignment]
    return cls
