"""How a claim is written: `claim`, `always`, `eventually`, `lemma` and `assume`.

A claim is a function whose first parameter is the policy. The annotation of that parameter says
which versions it applies to, and the first paragraph of its docstring is the promise.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    TypedDict,
    Unpack,
    get_args,
    get_origin,
    get_type_hints,
)

from mmproof.claims.assumptions import Unmet as Unmet
from mmproof.claims.assumptions import assume as assume
from mmproof.claims.assumptions import assumed_by, assumed_by_model, ranges_of
from mmproof.claims.model import AnyModel, AnyStep
from mmproof.policies.base import Policy

if TYPE_CHECKING:
    from mmproof.claims.ranks import Tracker


class Expected(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"


class Kind(StrEnum):
    FUNCTION = "function"
    ALWAYS = "always"
    EVENTUALLY = "eventually"


class Role(StrEnum):
    PROMISE = "promise"
    """Something that a user of the kernel would miss. A correct patch keeps it."""
    RULE = "rule"
    """How one version decides. Any deliberate change to that breaks it."""


class Details(TypedDict, total=False):
    role: Literal["promise", "rule"]
    source: str
    """Where the promise is made, or why it matters."""
    assumes: str
    """A remark that is printed before the `assume` calls. Better give those a sentence each."""
    fails_on: tuple[type[Policy], ...]
    """The versions, each with its descendants, on which it is expected to fail."""
    holds_on: tuple[type[Policy], ...]
    """Those among the descendants on which it is expected to hold again."""
    except_on: tuple[type[Policy], ...]
    """The versions, each with its descendants, that it is not about, whatever its annotation."""
    too_deep_on: tuple[type[Policy], ...]
    """The versions whose expected failure the solver's search cannot reach. Other engines must."""
    compares: Callable[..., Any]
    """If it says that a policy answers as its `model` does: what both are asked, to be shown."""


def summary(documented: object) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def runs_of(model: type[AnyModel]) -> str:
    """A model's runs in words: its docstring, then what its code assumes."""
    return " ".join(dict.fromkeys((summary(model), *assumed_by_model(model)))).strip()


def _name(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", "a condition")


def _applies(function: Callable[..., Any], policy: type[Policy]) -> bool:
    annotation = get_type_hints(function)[next(iter(inspect.signature(function).parameters))]
    origin = get_origin(annotation)
    is_generic_policy = isinstance(origin, type) and issubclass(origin, Policy)
    members = (annotation,) if origin is None or is_generic_policy else get_args(annotation)
    return any(issubclass(policy, get_origin(member) or member) for member in members)


@dataclass(frozen=True, eq=False)
class Claim:
    id: str
    kind: Kind
    function: Callable[..., Any]
    model: type[AnyModel] | None = None
    fair: tuple[Callable[[AnyStep], bool], ...] = ()
    source: str = ""
    assumes: str = ""
    fails_on: tuple[type[Policy], ...] = ()
    holds_on: tuple[type[Policy], ...] = ()
    by: "Tracker | Rank | None" = None
    too_deep_on: tuple[type[Policy], ...] = ()
    except_on: tuple[type[Policy], ...] = ()
    role: str = Role.PROMISE
    compares: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if self.role not in list(Role):
            raise ValueError(f'the role of a claim is "promise" or "rule", not {self.role!r}')

    @property
    def is_promise(self) -> bool:
        return self.role == Role.PROMISE

    @property
    def area(self) -> str:
        return self.id.partition(".")[0]

    @cached_property
    def promise(self) -> str:
        return summary(self.function)

    @cached_property
    def assumptions(self) -> str:
        """The model's assumptions, then the claim's own."""
        return f"{runs_of(self.model) if self.model else ''} {self.own_assumptions}".strip()

    @cached_property
    def own_assumptions(self) -> str:
        """Its ranges, the fairness that it asks for, and the `assume` calls it reaches."""
        sentences = [self.assumes, *ranges_of(self.function)]
        for fair in self.fair:
            sentences += [summary(fair) or f"`{_name(fair)}` holds again and again."]
        sentences += assumed_by(self.function)
        of_model = assumed_by_model(self.model) if self.model else ()
        return " ".join(each for each in dict.fromkeys(sentences) if each and each not in of_model)

    def applies_to(self, policy: type[Policy]) -> bool:
        return _applies(self.function, policy) and not issubclass(policy, self.except_on)

    def expected(self, policy: type[Policy]) -> Expected:
        """What is said of the nearest ancestor of which anything is said."""
        for ancestor in policy.__mro__:
            if ancestor in self.fails_on or self.id in vars(ancestor).get("breaks", ()):
                return Expected.FAILS
            if ancestor in self.holds_on or self.id in vars(ancestor).get("fixes", ()):
                return Expected.HOLDS
        return Expected.HOLDS


@dataclass(frozen=True)
class Rank:
    """A rank with its obligations written out. Nothing ties them to a claim's waiters, so it is
    accepted and proves nothing: see `mmproof.claims.ranks`.
    """

    obligations: tuple[Claim, ...]
    premise: Claim

    def __post_init__(self) -> None:
        kinds = {each.kind for each in self.obligations}
        if kinds != {Kind.FUNCTION} or self.premise.kind is not Kind.ALWAYS:
            raise ValueError("a rank needs function claims as obligations, and an always claim")


@dataclass(frozen=True, eq=False)
class Lemma:
    function: Callable[..., bool]
    model: type[AnyModel]

    @property
    def name(self) -> str:
        return self.function.__name__

    def applies_to(self, model: type[AnyModel], policy: type[Policy]) -> bool:
        return issubclass(model, self.model) and _applies(self.function, policy)


def claim(name: str, **details: Unpack[Details]) -> Callable[[Callable[..., bool]], Claim]:
    """`function(policy, *arguments)` is true for all arguments in their annotated ranges."""
    return lambda function: Claim(name, Kind.FUNCTION, function, **details)


def always(
    name: str, model: type[AnyModel], **details: Unpack[Details]
) -> Callable[[Callable[[Any, Any], bool]], Claim]:
    """`function(policy, step)` is true of every step of every run of the model."""
    return lambda function: Claim(name, Kind.ALWAYS, function, model, **details)


def eventually(
    name: str,
    model: type[AnyModel],
    fair: tuple[Callable[[AnyStep], bool], ...] = (),
    by: "Tracker | Rank | None" = None,
    **details: Unpack[Details],
) -> Callable[[Callable[[Any, Any], tuple[Any, ...]]], Claim]:
    """Nothing waits for ever. `function(policy, step)` lists what waits throughout a step.

    Only endless runs count in which each function in `fair` is true of infinitely many steps.
    Its docstring is printed as an assumption.
    The solver can prove it `by` a `Tracker` whose `each` made the function.
    """
    if by is not None and by.premise.model is not model:
        raise ValueError(f"the premise of {name} is about another model")
    return lambda function: Claim(name, Kind.EVENTUALLY, function, model, fair, by=by, **details)


def lemma(model: type[AnyModel]) -> Callable[[Callable[[Any, Any, Any], bool]], Lemma]:
    """Offer `function(policy, settings, state)` as an invariant of a model and its subclasses.

    A lemma is never taken on trust. The solver uses those that it can prove by induction.
    """
    return lambda function: Lemma(function, model)
