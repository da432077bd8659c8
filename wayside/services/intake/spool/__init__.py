"""Keeps detectors' messages on local disk, and stops their trains, while the register is down."""
