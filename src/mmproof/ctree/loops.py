"""The policy file of a tree whose own loops over pages are translated along with its decisions."""

from typing_extensions import override

from mmproof.ctree.definitions import Definitions
from mmproof.ctree.functions import Program
from mmproof.ctree.readahead import PolicyFile

HEADERS = ("xarray.h", "loops.h")


class LoopingFile(PolicyFile):
    """Its definitions have `HEADERS` in place of the model's loops."""

    further_entries = ("on_next_miss", "on_prev_miss", "on_plain", "on_forced", "on_ordered")
    mixin = "Looping"
    is_compared = False
    """Whether its decisions can be run over the model's loops too, as claims of equality need."""

    @override
    def imports(self) -> str:
        claims = super().imports() if self.is_compared else ""
        return f"{claims}from mmproof.policies.readahead.loops import Looping, rounds\n"

    @override
    def new_program(self, definitions: Definitions) -> Program:
        program = super().new_program(definitions)
        program.local_structs = [*program.local_structs, "xa_state"]
        program.loop_head = "for _ in rounds()"
        return program

    @override
    def with_last_effects(self, effects: str) -> str:
        return f"(*{effects}, world.tree)"
