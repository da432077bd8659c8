"""The journal, its hash chain, and what is kept in it besides cases."""
