"""One line for each street and one point for each junction."""
