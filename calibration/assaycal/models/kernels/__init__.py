"""What the kernel methods share: the stored model, and ridge regression tuned by exact cross-validation."""
