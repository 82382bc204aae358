"""What every method shares: run control, the incumbent, results and graph kernels."""
