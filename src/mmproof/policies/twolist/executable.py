"""Wu Fengguang's "vmscan: make mapped executable pages the first class citizen", June 2009."""

from typing_extensions import override

from mmproof.policies.replacement import References, is_anonymous
from mmproof.policies.twolist.interface import Page
from mmproof.policies.twolist.split import TwoList


class ExecProtection(TwoList):
    """An active page that was used through an executable mapping stays active."""

    name = "twolist@exec"

    @override
    def stays_active(self, page: Page, references: References) -> bool:
        # The patch's comment says "file-backed", but its test lets shared memory through.
        return references.executable and not is_anonymous(page.backing)
