"""Charts of results that are already computed. Importing a module here loads matplotlib."""
