"""The benchmark files of the papers."""
