#define VM_EXEC 1
#define VM_SEQ_READ 2
#define VM_RAND_READ 4
#define VM_HUGEPAGE 8
#define HPAGE_PMD_NR 512

struct vm_area_struct {
	struct file *vm_file;
	unsigned long vm_flags, vm_pgoff;
};

struct vm_fault {
	struct vm_area_struct *vma;
	unsigned long pgoff;
	unsigned int flags;
};
