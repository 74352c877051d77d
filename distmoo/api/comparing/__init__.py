"""Methods side by side, on several problems and seeds."""
