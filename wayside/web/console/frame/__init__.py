"""What every page shares: the request, the menu, forms and rendering."""
