"""One module for each tool, in a folder for each group of the toolbox."""
