"""The board, the overview, and the pages made from their cards."""
