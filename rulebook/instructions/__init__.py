"""The railway's instructions: their names, and what Wayside does about each clause."""
