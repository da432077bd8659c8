"""The workflows' histories: archiving them, and handing cases to new runs."""
