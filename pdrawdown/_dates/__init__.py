"""Text and numbers that spell dates, in the labels of pandas objects and in files."""
