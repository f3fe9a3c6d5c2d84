"""Quality control of traces, experiments and rigs. It is reached through `acoustolab qc`."""

__all__: list[str] = []
