"""The classical steps: repair, polish, recombination and coarsening."""
