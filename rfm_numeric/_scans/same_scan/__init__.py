"""Whether a call of `scan` is the one that began a file. Stored files hold these digests: none may change."""
