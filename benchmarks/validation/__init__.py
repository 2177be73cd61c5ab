"""Whether calibration, sites and clusters are judged honestly."""
