"""What the current-duration methods share: intervals, the decreasing density and its bootstrap."""
