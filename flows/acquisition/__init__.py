"""An acquisition from start to report, under a fixed or an adaptive protocol."""
