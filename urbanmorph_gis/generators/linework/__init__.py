"""What the street generators share: an index of segments, buildable land, and joining new lines to old."""
