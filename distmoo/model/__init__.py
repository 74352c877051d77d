"""Problems, batches of points, a run's plain outcome, and errors."""
