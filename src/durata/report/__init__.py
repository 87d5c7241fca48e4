"""From results to figures, formatted tables and the page. Nothing here estimates anything."""
