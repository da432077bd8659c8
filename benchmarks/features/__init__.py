"""Every feature through every interface, on a small register and on ten years of a network."""
