"""What lets kernels read as ordinary arithmetic and still be vector instructions."""
