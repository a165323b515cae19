struct readahead_control {
	unsigned long _index, _nr_pages;
	struct file_ra_state *ra;
	struct address_space *mapping;
	struct file *file;
};

#define DEFINE_READAHEAD(name, opened, state, cache, page) \
	struct readahead_control name = { ._index = page, .ra = state, .mapping = cache, .file = opened }
