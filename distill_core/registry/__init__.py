"""Hook specs, discovery of plugins, and the grammar of specs."""
