"""Current durations as intervals of time, and the falling densities fitted to them."""
