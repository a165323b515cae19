"""A read also fires a mark on the page after its last one.

Refuted by readahead.cached-pages-cost-no-io.
"""

from mmproof.policies.readahead.linux_6_1 import Linux61


class Patched(Linux61):
    def do_generic_mapping_read(self, cache, ra, request):
        batch_ends_at_mark = cache.marked(request.page)
        ra, rest = super().do_generic_mapping_read(cache, ra, request)
        beyond = request.page + 1
        looks_beyond = request.left == 1 and not batch_ends_at_mark and not rest.holds_page
        if looks_beyond and cache.marked(beyond):
            ra = self.page_cache_async_ra(cache, ra, beyond, beyond, 0)
        return ra, rest
