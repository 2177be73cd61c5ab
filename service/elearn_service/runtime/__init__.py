"""What every process stands on: settings, logs, metrics and errors."""
