"""Which claims are about a tree's C, and on which parts of the tree their verdicts rest."""

import dis
import inspect
from types import CodeType, FunctionType

from mmproof.claims.language import Claim
from mmproof.claims.readahead.calls.model import Calls
from mmproof.claims.readahead.models import Use
from mmproof.claims.readahead.streams import StreamModel
from mmproof.claims.readahead.today.mapped import MappedFile
from mmproof.ctree.watched import EVERYTHING, Part
from mmproof.policies.base import Policy
from mmproof.policies.readahead.translated import Translated

_ROUTED = {
    "get_init_ra_size": Part.SIZES,
    "get_next_ra_size": Part.SIZES,
    "file_ra_state_init": Part.READS,
    "visit": Part.READS,
    "filemap_fault": Part.FAULTS,
}
"""The methods that come to the C. Any other is the base's Python."""
_SIZE_RULES = {"get_init_ra_size": "first_size", "get_next_ra_size": "next_size"}
_NEUTRAL = ("window", "has_large_folios", "heeds_advice", "longest_request", "goes_page_by_page")
"""These decide nothing: they show the state, or say which runs there are."""
_SOUND_WITHOUT_TRIM = ("readahead.no-count-wraps",)
"""The C does not say how much it has trimmed, so `Batch.trimmed` is 0. This only bounds it."""

_ENTRY_POINTS = {
    **dict.fromkeys(("on_open", "on_read_miss", "on_read_mark"), Part.READS),
    **dict.fromkeys(("on_fault_miss", "on_fault_hit"), Part.FAULTS),
    **dict.fromkeys(_SIZE_RULES.values(), Part.SIZES),
}
"""A claim of equality compares by a function of the same name."""

_MODELS = (
    (Calls, EVERYTHING),
    (MappedFile, Part.FAULTS | Part.FAULT_AROUND),
    (StreamModel, Part.READS),
    (Use, Part.READS | Part.FAULTS | Part.ADVICE),
)


def why_not_about(claim: Claim, policy: type[Policy]) -> str | None:
    """Why a verdict on a translated policy would not be one on its C."""
    if not issubclass(policy, Translated) or claim.compares:
        return None
    used = _attributes_in(claim) & {*dir(policy)} - {*dir(Policy)}
    if claim.id in _SOUND_WITHOUT_TRIM:
        used.discard("trimmed")
    for name in sorted(used - {*_ROUTED, *_NEUTRAL}):
        return f"it needs the model's {name}, which the C does not have"
    for name in sorted(used & _SIZE_RULES.keys()):
        if getattr(policy, _SIZE_RULES[name]) is None:
            return f"it calls {name} by itself, which this C does not allow"
    if claim.model is None and not used & _ROUTED.keys():
        return "it runs none of the C"
    return None


def is_untouched(claim: Claim, before: type[Policy], after: type[Policy]) -> bool:
    """Whether the entry point of a claim of equality is translated to the same text in both."""
    assert claim.compares is not None
    method = claim.compares.__name__
    return _text_of(getattr(before, method)) == _text_of(getattr(after, method))


def _text_of(method: FunctionType) -> list[str]:
    """With that of the translated functions that it comes to."""
    for function in (functions := [method]):
        named = map(method.__globals__.get, function.__code__.co_names)
        own = (it for it in named if getattr(it, "__module__", "") == method.__module__)
        functions += [it for it in own if isinstance(it, FunctionType) and it not in functions]
    return list(map(inspect.getsource, functions))


def rests_on(claim: Claim) -> Part:
    if claim.compares:
        return _ENTRY_POINTS[claim.compares.__name__]
    if claim.model is not None:
        return next((it for model, it in _MODELS if issubclass(claim.model, model)), EVERYTHING)
    parts = Part(0)
    for name in _attributes_in(claim) & _ROUTED.keys():
        parts |= _ROUTED[name]
    return parts


def _attributes_in(claim: Claim) -> set[str]:
    """All that it or its helpers read, of whatever object."""
    names: set[str] = set()
    for function in (functions := [claim.function, *claim.fair]):
        named = [cell.cell_contents for cell in function.__closure__ or ()]
        for code in (codes := [function.__code__]):
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
            for each in dis.get_instructions(code):
                if each.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                    names.add(each.argval)
                elif each.opname == "LOAD_GLOBAL":
                    named.append(function.__globals__.get(each.argval))
        for value in named:
            helper = value.function if isinstance(value, Claim) else value
            if isinstance(helper, FunctionType) and helper not in functions:
                functions.append(helper)
    return names
