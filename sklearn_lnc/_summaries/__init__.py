"""Models that find the few columns or directions of a block that matter."""
