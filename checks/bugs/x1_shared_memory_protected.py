"""Executable shared memory is not anonymous, so it is protected as if it were a file's.

Fixed by 41e20983fe55, "vmscan: limit VM_EXEC protection to file pages", October 2009.
Refuted by replacement.only-file-code-is-favoured.
"""

from mmproof.policies.replacement import is_anonymous
from mmproof.policies.twolist.linux_6_12 import Workingset


class SharedMemoryProtected(Workingset):
    def stays_active(self, page, references):
        return references.executable and not is_anonymous(page.backing)
