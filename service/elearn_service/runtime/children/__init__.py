"""Work that may grow, crash or hang, run in a child process under limits."""
