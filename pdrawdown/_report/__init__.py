"""The one-file report: its sections, and the page that holds them."""
