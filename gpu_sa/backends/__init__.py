"""What advances a batch of chains: CPU threads, GPUs and Dask workers."""
