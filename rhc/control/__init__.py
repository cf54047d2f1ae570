"""Controllers: one file each, behind one protocol, and what they share."""
