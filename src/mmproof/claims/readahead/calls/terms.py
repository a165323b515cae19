"""What these promises speak of.

Their bounds are looser than any version needs, so that another tuning keeps them.
"""

from typing import Any

from mmproof.claims.language import assume
from mmproof.claims.readahead.calls.model import Asked, CallStep, Io, Log, ceiling
from mmproof.machine.pageset import PageSet, span
from mmproof.policies.readahead.base import Readahead

NEAR = 4
"""A read within this many pages of earlier ones may be taken for their sequel."""
FEW_MISSES = 16
"""Too few to give up on read-around."""


def asked_of(step: CallStep) -> Asked:
    assume(step.action.name in ("read", "scan", "touch"), "The step reads or touches pages.")
    asked: Asked = step.events[0]
    return asked


def one_call(step: CallStep) -> Asked:
    asked = asked_of(step)
    assume(step.action.name == "read" or asked.advice is not None, "It is a read or a touch.")
    assume(asked.end - asked.start <= asked.length, "It is a single call.")
    return asked


def one_read(step: CallStep) -> Asked:
    assume(step.action.name == "read", "The step is one read.")
    return asked_of(step)


def log_of(step: CallStep) -> Log:
    return step.before.logs[asked_of(step).fd]


def ceiling_of(policy: Readahead[Any], step: CallStep) -> int:
    return ceiling(policy, step.settings, log_of(step), asked_of(step).length)


def assume_new_descriptor(step: CallStep) -> None:
    assume(not log_of(step).ceiling, "The descriptor has read nothing yet.")


def new_pages(step: CallStep) -> PageSet:
    return step.after.cached - step.before.cached


def ios_within(step: CallStep, start: int, end: int) -> list[Io]:
    return [io for io in step.each(Io) if io.pages.start < end and start < io.pages.stop]


def gaps(step: CallStep, start: int, end: int) -> int:
    """The runs of missing pages in a range, each of which needs an I/O of its own."""
    return len(list((span(start, end) - step.before.cached).runs()))
