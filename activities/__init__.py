"""Side effects: the register, signalling and communication adapters, documents."""
