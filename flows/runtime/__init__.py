"""What the flows run on: Prefect's server, threads, child processes, retries and signals."""
