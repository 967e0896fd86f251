"""Holdings through time, attribution, contributions, allocation and walk-forward."""
