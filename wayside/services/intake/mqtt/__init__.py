"""Alarms from an MQTT broker."""
