/* The scans, the faults, and callers that are only watched. */

#define MISS_LIMIT 100
#define BATCH_PAGES 15

unsigned long page_cache_next_miss(struct address_space *cache, unsigned long page,
				   unsigned long most)
{
	unsigned long end = page + most;

	while (page != end && xa_load(&cache->i_pages, page))
		page++;
	return page;
}

unsigned long page_cache_prev_miss(struct address_space *cache, unsigned long page,
				   unsigned long most)
{
	for (; most > 1 && page != ULONG_MAX && xa_load(&cache->i_pages, page); most--)
		page--;
	return page;
}

static void do_sync_mmap_readahead(struct vm_fault *fault)
{
	struct file *opened = fault->vma->vm_file;
	struct file_ra_state *state = &opened->f_ra;
	unsigned long advice = fault->vma->vm_flags, page = fault->pgoff, half = state->ra_pages / 2;
	DEFINE_READAHEAD(control, opened, state, opened->f_mapping, page);

	if (advice & VM_HUGEPAGE) {
		control._index = page - page % HPAGE_PMD_NR;
		state->size = (advice & VM_RAND_READ ? 1 : 2) * HPAGE_PMD_NR;
		state->async_size = HPAGE_PMD_NR;
		page_cache_ra_order(&control, state, 9);
		return;
	}
	if (advice & VM_RAND_READ || state->ra_pages == 0)
		return;
	if (advice & VM_SEQ_READ) {
		page_cache_sync_ra(&control, state->ra_pages);
		return;
	}
	state->mmap_miss += state->mmap_miss < 10 * MISS_LIMIT;
	if (state->mmap_miss <= MISS_LIMIT)
		submit_window(&control, page > half ? page - half : 0, state->ra_pages,
			      state->ra_pages / 4, 0);
}

static void do_async_mmap_readahead(struct vm_fault *fault, struct folio *hit)
{
	struct file *opened = fault->vma->vm_file;
	struct file_ra_state *state = &opened->f_ra;
	DEFINE_READAHEAD(control, opened, state, opened->f_mapping, fault->pgoff);

	if (fault->vma->vm_flags & VM_RAND_READ || state->ra_pages == 0)
		return;
	state->mmap_miss -= state->mmap_miss > 0;
	if (folio_test_readahead(hit))
		page_cache_async_ra(&control, hit, state->ra_pages);
}

static void gather(struct readahead_control *control, unsigned long left)
{
	if (!look_up(control, BATCH_PAGES))
		page_cache_sync_ra(control, left);
}

long filemap_read(struct readahead_control *control, unsigned long left)
{
	gather(control, left);
	return copy_out(control);
}

int filemap_fault(struct vm_fault *fault, struct folio *found)
{
	if (found)
		do_async_mmap_readahead(fault, found);
	else
		do_sync_mmap_readahead(fault);
	return wait_for(fault);
}

int filemap_map_pages(struct vm_fault *fault)
{
	return map_block(fault, 16);
}
