/* The decisions, and the loops that fetch. */

static void read_pages(struct readahead_control *control)
{
	start_io(control->mapping);
}

static void add_page(struct readahead_control *control, unsigned long page, bool is_marked)
{
	struct folio *fresh = filemap_alloc_folio(0, 0);

	if (is_marked)
		folio_set_readahead(fresh);
	filemap_add_folio(control->mapping, fresh, page, 0);
	if (!control->_nr_pages++)
		control->_index = page;
}

static void do_page_cache_ra(struct readahead_control *control, unsigned long count,
			     unsigned long lookahead)
{
	unsigned long page, end = min(control->_index + count,
				      i_size_read(control->mapping->host) / PAGE_SIZE);

	for (page = control->_index; page < end; page++) {
		void *there = xa_load(&control->mapping->i_pages, page);

		if (there == NULL || xa_is_value(there))
			add_page(control, page, page + lookahead == end);
		else
			read_pages(control);
	}
	read_pages(control);
}

static unsigned long one_io(struct readahead_control *control)
{
	return inode_to_bdi(control->mapping->host)->io_pages;
}

void force_page_cache_ra(struct readahead_control *control, unsigned long count)
{
	unsigned long most = max_t(unsigned long, one_io(control), control->ra->ra_pages);

	do_page_cache_ra(control, min(count, most), 0);
}

void page_cache_ra_order(struct readahead_control *control, struct file_ra_state *state,
			 unsigned int order)
{
	do_page_cache_ra(control, state->size, state->async_size);
}

void file_ra_state_init(struct file_ra_state *state, struct address_space *cache)
{
	state->prev_pos = -1;
	state->ra_pages = inode_to_bdi(cache->host)->ra_pages;
}

static unsigned long get_init_ra_size(unsigned long request, unsigned long most)
{
	unsigned long rounded = roundup_pow_of_two(request);

	if (rounded > most / 4)
		return most;
	return rounded * (rounded > most / 32 ? 2 : 4);
}

static unsigned long get_next_ra_size(struct file_ra_state *state, unsigned long most)
{
	unsigned long last = state->size;

	if (last > most / 2)
		return most;
	return last * (last < most / 16 ? 4 : 2);
}

static unsigned long ceiling(struct readahead_control *control, unsigned long request)
{
	unsigned long most = control->ra->ra_pages;

	return request > most && one_io(control) > most ? min(request, one_io(control)) : most;
}

void submit_window(struct readahead_control *control, unsigned long first, unsigned long pages,
		   unsigned long lookahead, unsigned int order)
{
	control->ra->start = first;
	control->ra->size = pages;
	control->ra->async_size = lookahead;
	control->_index = first;
	page_cache_ra_order(control, control->ra, order);
}

static void follow_trail(struct readahead_control *control, unsigned long request,
			 unsigned long most)
{
	unsigned long page = control->_index;
	unsigned long trail = page - 1 - page_cache_prev_miss(control->mapping, page - 1, most);

	if (trail <= request)
		do_page_cache_ra(control, request, 0);
	else
		submit_window(control, page, min((trail == page ? 2 : 1) * trail + request, most), 1, 0);
}

void page_cache_sync_ra(struct readahead_control *control, unsigned long request)
{
	unsigned long page = control->_index, most = ceiling(control, request), pages;
	unsigned long previous = (u64)control->ra->prev_pos >> PAGE_SHIFT;

	if (control->ra->ra_pages == 0 || blk_cgroup_congested()) {
		force_page_cache_ra(control, 1);
	} else if (control->file->f_mode & FMODE_RANDOM) {
		force_page_cache_ra(control, request);
	} else if (page && request <= most && page - previous > 1) {
		follow_trail(control, request, most);
	} else {
		pages = get_init_ra_size(request, most);
		submit_window(control, page, pages, pages > request ? pages - request : pages / 2, 0);
	}
}

void page_cache_async_ra(struct readahead_control *control, struct folio *hit,
			 unsigned long request)
{
	struct file_ra_state *state = control->ra;
	unsigned long page = control->_index, most = ceiling(control, request);
	unsigned long first = state->start + state->size, pages;

	if (state->ra_pages == 0)
		return;
	folio_clear_readahead(hit);
	if (blk_cgroup_congested())
		return;
	if (page == round_down(first - state->async_size, 1UL << folio_order(hit))) {
		pages = max(get_next_ra_size(state, most), (unsigned long)state->size);
	} else {
		first = page_cache_next_miss(control->mapping, page + 1, most);
		if (first - page > most)
			return;
		state->size = first - page + request;
		pages = get_next_ra_size(state, most);
	}
	submit_window(control, first, pages, pages, folio_order(hit));
}

/* Nothing that is modelled calls this. */
void widen_window(struct readahead_control *control)
{
	control->ra->size += 1;
}
