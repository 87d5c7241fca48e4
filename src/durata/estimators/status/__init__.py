"""Methods for current status: at age a it has, or has not, ended."""
