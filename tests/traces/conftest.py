"""A toy area with what readahead lacks: enums, records, a crash and a true liveness failure."""

import json
import sys
from enum import IntEnum
from typing import Annotated, NamedTuple

import pytest

from mmproof.cint import U64, Range
from mmproof.claims.catalog import Catalog
from mmproof.claims.language import always, assume, claim, eventually
from mmproof.claims.model import Model, Outcome, action
from mmproof.policies.base import Policy


class Person(IntEnum):
    ANN = 0
    BOB = 1


class Ticket(NamedTuple):
    holder: Person
    seats: tuple[Annotated[int, Range(-5, 5)], bool]
    price: U64 = 7


class Door(Policy):
    name = "door@biased"

    def admit(self, waiting):
        return min(waiting)

    def fee(self, price):
        return self.doubled(price) // (price != 13)

    def doubled(self, price):
        return 2 * price


class FairDoor(Door):
    name = "door@fair"

    def admit(self, waiting):
        return waiting[0]


class Room(NamedTuple):
    size: Annotated[int, Range(0, 9)] = 2


class Admitted(NamedTuple):
    person: Person


class Queue(Model):
    """People queue at a door."""

    settings_type = Room

    def initial(self):
        assume(self.settings.size > 0)
        return ()

    @action
    def arrive(self, state, person: Person):
        assume(person not in state)
        return Outcome((*state, person))

    @action
    def serve(self, state):
        chosen = self.policy.admit(state)
        return Outcome(tuple(each for each in state if each != chosen), (Admitted(chosen),))

    @action
    def idle(self, state):
        return Outcome(state)


@eventually("door.all-get-in", Queue, fair=(lambda step: step.action.name == "serve",))
def all_get_in(policy: Door, step):
    """Nobody waits for ever."""
    return tuple(person.name for person in step.before if person in step.after)


@always("door.queue-is-short", Queue)
def queue_is_short(policy: Door, step):
    """At most one person waits."""
    return len(step.after) <= 1


@claim("door.cheap")
def cheap(policy: Door, ticket: Ticket):
    """No fee is above 2000."""
    assume(ticket.price > 0)
    return policy.fee(ticket.price) <= 2000


@pytest.fixture(scope="session")
def toy():
    return Catalog([sys.modules[__name__]])


@pytest.fixture
def write(tmp_path):
    """Saves a trace that is given as JSON data, and returns its path."""

    def write(document, name="trace.json"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(document, indent=1))
        return path

    return write


@pytest.fixture
def thrashing():
    """A real counterexample: the marked page is evicted, and readahead then skips it."""
    return {
        "format": 1,
        "claim": "readahead.miss-reads-missed-page",
        "policy": "readahead@2007",
        "expect": "fails",
        "settings": {"ra_pages": 32, "file_pages": 100},
        "actions": [
            {"do": "read", "with": {"start": 0}},
            {"do": "evict", "with": {"start": 1}},
            {"do": "read", "with": {"start": 1}},
        ],
    }


@pytest.fixture
def starvation():
    """Bob waits while Ann comes and goes."""
    ann, bob = ({"do": "arrive", "with": {"person": name}} for name in ("ANN", "BOB"))
    return {
        "format": 1,
        "claim": "door.all-get-in",
        "policy": "door@biased",
        "expect": "fails",
        "actions": [bob, ann, {"do": "serve"}],
        "loop": 1,
    }
