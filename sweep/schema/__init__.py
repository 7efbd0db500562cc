"""What a result holds. It lies below `sweep.study`, which must know the names that are taken."""
