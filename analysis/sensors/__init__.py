"""Many paths into a fabric, and acoustic emissions located in that fabric."""
