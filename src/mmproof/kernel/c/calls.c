/* The calls that a scenario is made of, on a scratch file, and a view of its cached pages. */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <unistd.h>

#ifndef SYS_cachestat
#define SYS_cachestat 451
#endif
#ifndef RWF_DONTCACHE
#define RWF_DONTCACHE 0x80
#endif
#define PAGE 4096L
#define HUGE_PAGE (2L << 20)
#define LONGEST_READ (2L << 30)
#define MOST_PAGES (1L << 18)
#define MOST_OPEN 64
#define PROBE_PAGES 256L

static int scratch = -1, fds[MOST_OPEN];
static long file_bytes, file_pages, anon_pages, anon_mapping = -1;
static char disk[64], *buffer, *watched, *mappings[MOST_OPEN];
static unsigned char resident[MOST_PAGES];

static char *reserve(long bytes, int protection)
{
	char *room = mmap(NULL, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (room == MAP_FAILED)
		err(2, "mmap");
	return room;
}

/* Fault-around goes by address, and aging by page table. So no mapping shares its tables. */
static char *map_alone(long bytes, int protection, int flags, int fd)
{
	char *map = reserve(bytes + 2 * HUGE_PAGE, PROT_NONE);

	map += -(uintptr_t)map % HUGE_PAGE;
	if (mmap(map, bytes, protection, flags | MAP_FIXED, fd, 0) != map)
		err(2, "mmap");
	return map;
}

/* A new open file, with readahead state of its own. dup() would not give that. */
void open_again(long fd)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", scratch);
	if ((fds[fd] = open(path, O_RDWR)) < 0)
		err(2, "%s", path);
}

void read_at(long fd, long offset, long length)
{
	if (pread(fds[fd], buffer, length, offset) < 0)
		err(2, "pread");
}

void read_dontcache(long fd, long offset, long length)
{
	if (preadv2(fds[fd], &(struct iovec){ buffer, length }, 1, offset, RWF_DONTCACHE) < 0)
		err(2, "preadv2 with RWF_DONTCACHE");
}

void write_at(long fd, long offset, long length)
{
	if (pwrite(fds[fd], buffer, length, offset) != length)
		err(2, "pwrite");
}

void sync_file(long fd)
{
	if (fsync(fds[fd]))
		err(2, "fsync");
}

void advise(long fd, long offset, long length, long advice)
{
	if ((errno = posix_fadvise(fds[fd], offset, length, advice)))
		err(2, "posix_fadvise");
}

void map_file(long mapping, long fd, long advice, long executable)
{
	int protection = PROT_READ | (executable ? PROT_EXEC : 0);

	mappings[mapping] = map_alone(file_bytes, protection, MAP_SHARED, fds[fd]);
	if (madvise(mappings[mapping], file_bytes, advice))
		err(2, "madvise");
}

void map_huge(long mapping, long fd, long advice, long executable)
{
	map_file(mapping, fd, advice, executable);
	if (madvise(mappings[mapping], file_bytes, MADV_HUGEPAGE))
		err(2, "madvise with MADV_HUGEPAGE");
}

/* A page of zeros, or of one repeated word, would not be swapped out as others are. */
void touch(long mapping, long page, long count)
{
	for (volatile char *byte = mappings[mapping] + page * PAGE; count--; byte += PAGE)
		if (mapping == anon_mapping)
			*byte = 1;
		else
			(void)*byte;
}

void unmap(long mapping)
{
	munmap(mappings[mapping], mapping == anon_mapping ? anon_pages * PAGE : file_bytes);
	mappings[mapping] = NULL;
	if (mapping == anon_mapping)
		anon_mapping = -1;
}

static long disk_number(const char *name)
{
	char path[128], text[64] = "";
	int fd;

	snprintf(path, sizeof(path), "%s/%s", disk, name);
	if ((fd = open(path, O_RDONLY)) < 0 || read(fd, text, sizeof(text) - 1) <= 0)
		errx(2, "cannot read %s; the folder must be on a disk, with ext4 or XFS", path);
	close(fd);
	return atol(text);
}

/*
 * Fill resident[] and count it. mincore() omits pages that are still being read, so wait until
 * it agrees with cachestat(). Before Linux 6.5, wait for an idle disk, but others may keep it busy.
 */
static long observe(void)
{
	uint64_t range[2] = { 0, file_bytes }, cached[5];
	long previous = -1;

	for (long waited = 0; waited < 30000000; waited += 200 + waited / 4) {
		int exact = !syscall(SYS_cachestat, scratch, range, cached, 0);
		int quiet = !exact && (waited > 500000 || !disk_number("inflight"));
		long count = 0;

		if (mincore(watched, file_bytes, resident))
			err(2, "mincore");
		for (long page = 0; page < file_pages; page++)
			count += resident[page] &= 1;
		if (exact ? count == (long)cached[0] : quiet && count == previous)
			return count;
		previous = quiet ? count : -1;
		usleep((exact ? 200 : 1000) + waited / 4);
	}
	errx(2, "the disk has not finished its reads after 30 s");
}

/* Such as "0-11, 13", or "none". */
static void print_runs(FILE *out, long pages)
{
	const char *comma = "";

	for (long page = 0; page < pages; page++) {
		long first = page;

		if (!resident[page])
			continue;
		while (page + 1 < pages && resident[page + 1])
			page++;
		fprintf(out, page > first ? "%s%ld-%ld" : "%s%ld", comma, first, page);
		comma = ", ";
	}
	if (!*comma)
		fputs("none", out);
}

static void print_resident(FILE *out)
{
	observe();
	print_runs(out, file_pages);
}

/* Undo all that the calls have done, and leave nothing of the file in the cache. */
static void forget(void)
{
	for (int n = 0; n < MOST_OPEN; n++) {
		if (mappings[n])
			unmap(n);
		if (fds[n])
			close(fds[n]);
		fds[n] = 0;
	}
	for (int tries = 0; watched; tries++) {
		posix_fadvise(scratch, 0, 0, POSIX_FADV_DONTNEED);
		if (!observe())
			return;
		if (tries == 20)
			errx(2, "DONTNEED does not empty a file's cache here");
		usleep(5000 * tries);
	}
}

/* Give the file that size, with nothing cached. It is really written: holes need no disk. */
static void prepare(long bytes)
{
	forget();
	if (bytes != file_bytes) {
		if (watched)
			munmap(watched, file_bytes);
		memset(buffer, 0xa5, 256 * PAGE);
		for (long at = file_bytes - file_bytes % PAGE; at < bytes; at += 256 * PAGE)
			if (pwrite(scratch, buffer, 256 * PAGE, at) != 256 * PAGE)
				err(2, "cannot write the scratch file");
		if (ftruncate(scratch, bytes) || fsync(scratch))
			err(2, "cannot write the scratch file");
		file_bytes = bytes;
		file_pages = (bytes + PAGE - 1) / PAGE;
		watched = map_alone(file_bytes, PROT_READ, MAP_SHARED, scratch);
		forget();
	}
	open_again(0);
}

/* The file has no name, so it is gone however the program ends. */
static void make_scratch_file(const char *folder)
{
	struct stat status;
	char partition[96];

	forget();
	if (watched)
		munmap(watched, file_bytes);
	if (scratch >= 0)
		close(scratch);
	watched = NULL;
	file_bytes = 0;
	if (!buffer)
		buffer = reserve(LONGEST_READ, PROT_READ | PROT_WRITE);
	if ((scratch = open(folder, O_TMPFILE | O_RDWR, 0600)) < 0 || fstat(scratch, &status))
		err(2, "cannot make a scratch file");
	snprintf(disk, sizeof(disk), "/sys/dev/block/%u:%u", major(status.st_dev), minor(status.st_dev));
	snprintf(partition, sizeof(partition), "%s/partition", disk);
	if (!access(partition, F_OK))
		strcat(disk, "/..");
}

/* Stream a file, and see whether a page cannot be dropped without its neighbours. */
static int has_large_folios(void)
{
	long dropped = 0;

	prepare(PROBE_PAGES * PAGE);
	for (long page = 0; page < PROBE_PAGES; page++)
		read_at(0, page * PAGE, PAGE);
	if (!observe())
		errx(2, "reads here do not go through the page cache");
	for (long page = 0; page < PROBE_PAGES; page += 7, dropped++)
		advise(0, page * PAGE, PAGE, POSIX_FADV_DONTNEED);
	return observe() > PROBE_PAGES - dropped;
}
