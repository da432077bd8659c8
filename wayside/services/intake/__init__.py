"""Taking alarms in, also while the register is down."""
