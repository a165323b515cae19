/* The guest's init, with commands that run a whole workload. workloads.py builds it. */
static int run_workload_command(void);
#define serve(others) serve(run_workload_command)
#include "init.c"
#undef serve

#define MOST_ROWS (1 << 16)
#define CHUNK (1L << 20)

/* A row of the CSV. The operation is its first letter. */
static struct row {
	int64_t op, file, offset, length;
} rows[MOST_ROWS];
static long row_count, heap_bytes;

static void load_rows(const char *path)
{
	int fd = open(path, O_RDONLY);
	long length = read(fd, rows, sizeof(rows));

	if (length < 0 || length == sizeof(rows))
		errx(2, "cannot load %s; a workload has fewer than %d rows", path, MOST_ROWS);
	close(fd);
	row_count = length / sizeof(*rows);
}

static int open_numbered(const char *folder, long number)
{
	char path[96];
	int fd;

	snprintf(path, sizeof(path), "%s/%ld-%ld", folder, file_bytes, number);
	if ((fd = open(path, O_RDWR | O_CREAT, 0600)) < 0)
		err(2, "%s", path);
	return fd;
}

/* The file is really written, once in each boot: holes need no disk. */
static void write_cold_file(const char *folder, long number)
{
	int fd = open_numbered(folder, number);

	if (lseek(fd, 0, SEEK_END) < file_bytes) {
		if ((errno = posix_fallocate(fd, 0, file_bytes)))
			err(2, "cannot allocate a file");
		for (long at = 0; at < file_bytes; at += CHUNK)
			if (pwrite(fd, buffer, CHUNK, at) != CHUNK)
				err(2, "cannot write a file");
	}
	fsync(fd);
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	close(fd);
}

/*
 * An inode's writeback belongs to the cgroup that first dirtied it, until the inode is evicted.
 * So evict them all, and the workload owns what it writes. A foreign file is the root group's.
 */
static void open_cold_files(const char *folder, long count, long are_foreign)
{
	if (!buffer)
		buffer = memset(reserve(1L << 28, PROT_READ | PROT_WRITE), 0x5a, CHUNK);
	for (long n = 0; n < count; n++)
		write_cold_file(folder, n);
	sync();
	/* A dentry and its inode each get a second chance. */
	for (int pass = 0; pass < 4; pass++)
		if (put("/proc/sys/vm/drop_caches", "2"))
			err(2, "cannot evict inodes");
	for (long n = 0; n < count; n++) {
		fds[n] = open_numbered(folder, n);
		if (are_foreign && (pwrite(fds[n], buffer, PAGE, 0) != PAGE || fsync(fds[n])))
			err(2, "cannot write a file");
		posix_fadvise(fds[n], 0, 0, POSIX_FADV_DONTNEED);
	}
	sync();
}

static void run_row(const struct row *row, char *heap)
{
	long first = row->offset / PAGE, end = (row->offset + row->length + PAGE - 1) / PAGE;

	if (row->op == 'r')
		read_at(row->file, row->offset, row->length);
	if (row->op == 'w' && pwrite(fds[row->file], buffer, row->length, row->offset) != row->length)
		err(2, "pwrite");
	if (row->op == 't' && !mappings[row->file])
		map_file(row->file, row->file, MADV_NORMAL, 0);
	if (row->op == 't')
		touch(row->file, first, end - first);
	for (long page = first; row->op == 'a' && page < end; page++)
		((volatile char *)heap)[page * PAGE] = 1;
}

/* Prints the milliseconds taken. Reading cpu.stat publishes all the group's counts. */
static void run_rows(long publish_every)
{
	char *room = reserve(heap_bytes + HUGE_PAGE, PROT_READ | PROT_WRITE);
	char *heap = room + -(uintptr_t)room % HUGE_PAGE;
	long start = milliseconds();

	for (long n = 0; n < row_count; n++) {
		run_row(rows + n, heap);
		if (publish_every && (n + 1) % publish_every == 0)
			get(in_group("cpu.stat"));
	}
	printf("%ld", milliseconds() - start);
	munmap(room, heap_bytes + HUGE_PAGE);
	usleep(50000); /* For the last readahead. */
	sync();
}

static int run_workload_command(void)
{
	if (is("leave_real_time")) {
		report(sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 }));
	} else if (is("load_workload")) {
		load_rows(words[1]);
		file_bytes = number(2);
		heap_bytes = number(3);
	} else if (is("open_cold_files")) {
		open_cold_files(words[1], number(2), number(3));
	} else if (is("run_rows")) {
		run_rows(number(1));
	} else {
		return run_privileged();
	}
	return 1;
}
