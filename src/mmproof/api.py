"""What the commands do, as Python. Import these names from `mmproof`."""

import json
import os
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.domains import Parameter, actions_of, settings_of
from mmproof.claims.language import Claim, Unmet
from mmproof.claims.mistakes import flaw_of_function
from mmproof.claims.model import RESUME, Action, AnyModel, AnyStep
from mmproof.claims.patch import Patch, load_patch, patch_of
from mmproof.engines.job import DEEP_TIMEOUT, Engine, Options
from mmproof.engines.patched import check_patch
from mmproof.engines.plan import plan
from mmproof.engines.results import Outcome, combine
from mmproof.engines.runner import run_jobs
from mmproof.errors import InputError, claim_error, unknown_name
from mmproof.policies.base import Policy
from mmproof.traces.document import parse
from mmproof.traces.kept import find_trace
from mmproof.traces.replay import Replay
from mmproof.traces.replay import replay as replay_trace
from mmproof.traces.trace import MAX_STEPS, Trace
from mmproof.traces.values import decode

PolicyLike = type[Policy] | str | os.PathLike[str]

_loaded: dict[type[Policy], Patch] = {}


def load_policy(policy: PolicyLike) -> type[Policy]:
    """The class of a version such as "readahead@2007", or of a file as `--with` takes it."""
    if isinstance(policy, type):
        return policy
    if isinstance(policy, str):
        is_file = policy.endswith(".py") or os.sep in policy
        if policy.lower() in built_in().policies or not is_file:
            return built_in().policy(policy)
    patch = load_patch(Path(policy))
    _loaded[patch.policy] = patch
    return patch.policy


def _catalog(policy: type[Policy] | None) -> Catalog:
    return _loaded[policy].catalog if policy in _loaded else built_in()


def check(
    policy: PolicyLike,
    *claims: Claim | str,
    engines: Iterable[str] = tuple(Engine),
    deep: bool = False,
    seed: int = 0,
    timeout: float | None = None,
    jobs: int | None = None,
) -> list[Outcome]:
    """Check claims, given as objects, ids or areas; by default, all that apply to the policy."""
    policy = load_policy(policy)
    catalog, chosen = _catalog(policy), _engines(engines)
    options = Options(deep, seed, timeout or (DEEP_TIMEOUT if deep else Options.timeout))
    selected = _claims(catalog, policy, claims)
    if policy in built_in().policies.values():
        pairs = [(claim, policy) for claim in selected]
        results = run_jobs(plan(catalog, pairs, options, chosen), jobs)
        outcomes = combine(pairs, results, all_engines=len(chosen) == len(Engine))
    else:
        own = tuple(claim for claim in selected if claim not in built_in().claims.values())
        patch = replace(_loaded.get(policy) or patch_of(policy), claims=own)
        outcomes = check_patch(patch, selected, options, chosen, jobs)
    if not outcomes:
        raise InputError(f"nothing that is selected can be checked by {' or '.join(chosen)}")
    return outcomes


def _engines(names: Iterable[str]) -> list[Engine]:
    wanted = {names} if isinstance(names, str) else set(names)
    for name in wanted.difference(Engine):
        raise unknown_name("engine", name, Engine)
    return [engine for engine in Engine if engine in wanted]


def _claims(catalog: Catalog, policy: type[Policy], given: tuple[Claim | str, ...]) -> list[Claim]:
    selectors = [each for each in given if isinstance(each, str)]
    objects = [each for each in given if not isinstance(each, str)]
    for claim in objects:
        _require_applies(claim, policy)
        if flaw := flaw_of_function(claim):
            raise claim_error(claim.function, f"cannot be checked: {flaw}")
    named = catalog.claims_of(policy, selectors) if selectors or not objects else []
    return list(dict.fromkeys([*named, *objects]))


def _require_applies(claim: Claim, policy: type[Policy]) -> None:
    if not claim.applies_to(policy):
        raise InputError(f"{claim.id} does not apply to {policy.name}")


def replay(trace: Trace | str | os.PathLike[str], policy: PolicyLike | None = None) -> Replay:
    """Play a trace, its file or the kept one called CLAIM@VERSION, on `policy` if one is given.

    A trace for the policy of a user's file needs that policy.
    """
    other = None if policy is None else load_policy(policy)
    if not isinstance(trace, Trace):
        trace = find_trace(Path(trace), _catalog(other))
    _require_applies(trace.claim, other or trace.policy)
    return replay_trace(replace(trace, policy=other or trace.policy))


def _values(parameters: tuple[Parameter, ...], given: dict[str, Any], what: str) -> tuple[Any, ...]:
    """Values are checked as those of a trace are."""
    text = json.dumps({name: _plain(value) for name, value in given.items()})
    try:
        return decode(parameters, parse(text, what), what)
    except InputError as error:
        raise InputError(str(error).partition(": ")[2]) from None


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(each) for name, each in value._asdict().items()}
    return value.name if isinstance(value, Enum) else value


class Run:
    """The machine that a claim is about, stepped by hand. Names and values are those of traces."""

    def __init__(self, policy: PolicyLike, claim: Claim | str, /, **settings: Any) -> None:
        policy = load_policy(policy)
        catalog = _catalog(policy)
        about = catalog.claim(claim) if isinstance(claim, str) else claim
        _require_applies(about, policy)
        if about.model is None:
            raise InputError(f"{about.id} is about a function, and has no machine")
        values = _values(settings_of(about.model), settings, "the settings")
        self._model: AnyModel = about.model(policy(), about.model.settings_type(*values))
        self._harness = catalog.harness(about.model)
        try:
            self.state: Any = self._model.initial()
        except Unmet:
            raise InputError(f"the settings do not meet the assumptions of {about.id}") from None
        self.steps: list[AnyStep] = []

    def do(self, action: str, /, **arguments: Any) -> list[AnyStep]:
        """Take an action to its end, and return its steps. If it fails, nothing has changed."""
        actions = actions_of(type(self._model))
        if action not in actions:
            raise unknown_name("action", action, actions)
        taken = Action(action, _values(actions[action], arguments, f"the arguments of {action}"))
        steps = [self._step(self.state, taken)]
        while self._model.busy(steps[-1].after):
            if len(steps) == MAX_STEPS:
                raise InputError(f"{action} takes more steps than the limit of {MAX_STEPS:,}")
            steps.append(self._step(steps[-1].after, RESUME))
        self.state = steps[-1].after
        self.steps += steps
        return steps

    def _step(self, state: Any, action: Action) -> AnyStep:
        try:
            return self._model.step(state, action)
        except Unmet:
            raise InputError(f"{action.name} is not possible at this point") from None

    def __str__(self) -> str:
        """A picture of the state, as `mmproof replay` draws it."""
        rows = self._harness.draw(self._model, self.steps[-1]) if self.steps else [repr(self.state)]
        return "\n".join(map(str, rows))
