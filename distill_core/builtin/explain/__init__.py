"""The commands that look inside the protocol: `check`, `trace` and `circuit`."""
