"""Any kernel, booted under QEMU with the recorder as its only process."""
