"""What running any method needs: the clock, threads, compilation and vector lanes."""
