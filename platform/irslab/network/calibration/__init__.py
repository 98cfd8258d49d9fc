"""What a drive test teaches: each sector's power and aim, then the model's errors in space."""
