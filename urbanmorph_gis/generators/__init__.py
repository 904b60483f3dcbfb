"""The growth models, one module or folder each."""
