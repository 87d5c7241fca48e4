"""What several methods share. Nothing here is a method."""
