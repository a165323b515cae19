"""Witnesses that random runs get somewhere: each is a claim of "never", and must be refuted."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Kind
from mmproof.claims.readahead.models import AnyUse
from mmproof.engines.hypothesis import check
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.machine.events import Fetch, Visit
from mmproof.policies.readahead.interface import Caller, Reason
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.traces.replay import replay


def fetch(condition):
    return lambda step: any(condition(step, each) for each in step.each(Fetch))


def visit(condition):
    return lambda step: any(condition(step, each) for each in step.each(Visit))


def reasons(*absent):
    return {
        f"reason {reason.name}": fetch(lambda _, it, reason=reason: it.batch.reason == reason)
        for reason in Reason
        if reason not in absent
    }


def callers(*absent):
    return {
        f"caller {caller.name}": visit(lambda _, it, caller=caller: it.caller == caller)
        for caller in Caller
        if caller not in absent
    }


LATER_REASONS = (Reason.CONTEXT, Reason.READ_AROUND, Reason.REMAINDER)
LATER_CALLERS = (Caller.NORMAL_FAULT, Caller.RANDOM_FAULT)
COMMON = {
    "end of file": fetch(lambda step, it: it.pages and it.batch.end > step.settings.file_pages),
    "full window": fetch(lambda step, it: 1 < it.batch.size == step.settings.ra_pages),
    "congestion": visit(lambda step, _: step.before.cache.congested),
    "readahead off": visit(lambda step, _: step.settings.ra_pages == 0),
    "second descriptor": visit(lambda _, it: it.fd == 1),
    "eviction in mid-request": lambda step: step.before.busy and step.action.name == "evict",
}
WITNESSES = {
    OnDemand: {
        **COMMON,
        **reasons(Reason.AHEAD_WINDOW, *LATER_REASONS),
        **callers(*LATER_CALLERS),
        "mark": visit(lambda _, it: it.marked),
        "congested mark": visit(lambda step, it: it.marked and step.before.cache.congested),
        "evicted mark": lambda step: (
            step.action.name == "evict" and step.before.cache.marks != step.after.cache.marks
        ),
    },
    Legacy: {
        **COMMON,
        **reasons(Reason.SEQUENTIAL_NEXT, Reason.LOOKAHEAD_WITHOUT_STATE, *LATER_REASONS),
        **callers(Caller.SPLICE_MARKS, *LATER_CALLERS),
        "miss flag": lambda step: step.after.descriptors[0].miss,
        "counted hits": lambda step: step.after.descriptors[0].cache_hit > 0,
    },
    Linux618: {
        **COMMON,
        **reasons(Reason.AHEAD_WINDOW),
        **callers(Caller.SPLICE_MARKS),
        "large folio": lambda step: step.after.cache.blocks,
        "trimmed window": fetch(lambda _, it: it.batch.trimmed),
        "random advice": lambda step: step.after.descriptors[0].random,
    },
}


def never(name, happens):
    return Claim(name, Kind.ALWAYS, lambda _, step: not happens(step), AnyUse)


@pytest.mark.parametrize("policy", WITNESSES, ids=lambda policy: policy.name)
def test_random_runs_reach(policy):
    claims = tuple(never(name, happens) for name, happens in WITNESSES[policy].items())
    findings = list(check(Job(Engine.HYPOTHESIS, policy, claims, built_in())))
    assert [each.claim.id for each in findings if each.verdict != Verdict.REFUTED] == []
    # A witness that raised would be refuted too.
    assert [each.claim.id for each in findings if replay(each.trace).reason] == []
