"""The textbook portmanteau tests, and their versions on ranks."""
