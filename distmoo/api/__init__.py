"""The public entry points: each joins a method to a runtime and a store."""
