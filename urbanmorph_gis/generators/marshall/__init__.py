"""The T-tree, T-cell, X-tree and X-cell programs of Marshall (2005)."""
