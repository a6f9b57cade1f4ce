"""A posterior, by importance sampling."""
