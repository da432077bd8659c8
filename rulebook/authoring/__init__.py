"""Help for whoever writes a site file."""
