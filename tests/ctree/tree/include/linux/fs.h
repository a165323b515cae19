#define EEXIST 17
#define FMODE_RANDOM 4

struct inode { int unused; };
struct backing_dev_info { unsigned long ra_pages, io_pages; };

struct address_space {
	struct inode *host;
	struct xarray i_pages;
	struct address_space_operations *a_ops;
};

struct file_ra_state {
	loff_t prev_pos;
	unsigned long start;
	unsigned int ra_pages, size, async_size, mmap_miss;
};

struct file {
	unsigned int f_mode;
	struct file_ra_state f_ra;
	struct address_space *f_mapping;
};
