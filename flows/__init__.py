"""Prefect flows: order, retries and schedules. They are reached through the commands."""

__all__: list[str] = []
