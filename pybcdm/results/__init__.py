"""What users get back: fits and comparisons, with their tables, printouts and files."""
