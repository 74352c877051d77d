"""The classical scalarisations."""
