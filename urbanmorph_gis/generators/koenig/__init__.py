"""König and Bauriedel's five models, and the parts that they are built from."""
