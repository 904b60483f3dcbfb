"""Streets as a hypergraph, and their measures (Courtat, Gloaguen and Douady 2011, sections II and III)."""
