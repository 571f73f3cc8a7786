"""Models that the user fitted with another package. Each is tested as it is, or refused."""
