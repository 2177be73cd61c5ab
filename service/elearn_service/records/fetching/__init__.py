"""The only calls that the service makes: to addresses that its operator lists."""
