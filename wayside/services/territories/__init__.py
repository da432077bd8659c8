"""Who works which territory, and who would be told of an alarm."""
