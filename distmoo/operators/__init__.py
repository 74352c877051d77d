"""The parts of population methods: variation, sorting, survival, niching and decomposition, and a `Population`."""
