"""Every reading convention in one place: pandas in, checked arrays out."""
