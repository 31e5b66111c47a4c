"""What changes a free move: forces, encounters and overlaps."""
