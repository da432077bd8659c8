"""How the procedure really ran: the times of duties, the map of steps and the variants."""
