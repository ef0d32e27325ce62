"""One function per job: read, compute, write."""
