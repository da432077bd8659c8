"""The journal as a feed that a program can follow by a cursor."""
