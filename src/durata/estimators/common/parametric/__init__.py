"""One likelihood engine for the parametric models of status, current and recalled durations."""
