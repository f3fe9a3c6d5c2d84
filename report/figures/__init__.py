"""What all figures share: style, axes, legends and file formats."""
