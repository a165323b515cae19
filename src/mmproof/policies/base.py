"""What every policy has in common."""

from typing import ClassVar


class Policy:
    """One version of one area's decisions. It keeps no state: that is passed in and returned.

    A class that sets `name` is a version, and is found by being defined. It inherits what is
    expected of its base, and lists only the claims whose expected outcome it changes.
    """

    name: ClassVar[str] = ""
    """`area@version`."""

    breaks: ClassVar[tuple[str, ...]] = ()
    """Claims that hold on the base and are expected to fail from this version on."""

    fixes: ClassVar[tuple[str, ...]] = ()
    """Claims that fail on the base and are expected to hold from this version on."""

    unprovable: ClassVar[str] = ""
    """If the solver is not to be asked about it, why."""

    retired: ClassVar[tuple[str, ...]] = ()
    """Members that this class once had. A file that still overrides one loads with a warning."""
