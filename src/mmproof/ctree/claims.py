"""Which claims are about a tree's C, and on which parts of the tree their verdicts rest."""

import dis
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

_MODELS = (
    (Calls, EVERYTHING),
    (MappedFile, Part.FAULTS | Part.FAULT_AROUND),
    (StreamModel, Part.READS),
    (Use, Part.READS | Part.FAULTS | Part.ADVICE),
)


def why_not_about(claim: Claim, policy: type[Policy]) -> str | None:
    """Why a verdict on a translated policy would not be one on its C."""
    if not issubclass(policy, Translated):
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


def rests_on(claim: Claim) -> Part:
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
