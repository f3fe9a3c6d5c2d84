"""The picker of transmission arrivals. Inside it, positions and periods are in samples."""
