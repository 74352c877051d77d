"""Methods that steer in objective space."""
