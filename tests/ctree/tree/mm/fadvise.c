void generic_fadvise(struct file *opened, bool is_sequential, unsigned int device_pages)
{
	opened->f_ra.ra_pages = device_pages << is_sequential;
}
