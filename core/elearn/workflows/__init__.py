"""Whatever runs several fits."""
