"""What every HTTP request passes through: tracing, errors, limits and sign-in."""
