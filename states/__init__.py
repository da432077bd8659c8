"""The machines, duties and deadlines of a case. Pure: no I/O and no clock."""
