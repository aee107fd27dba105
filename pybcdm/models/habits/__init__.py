"""How people handle a slider, apart from what they decide. Each habit has one file; see `declaration`."""
