"""What a user can bring. Each kind of map has one type, one reader, and its options beside it."""
