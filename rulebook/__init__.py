"""What the instructions say: site files, alarm models, grading and plans. Pure."""
