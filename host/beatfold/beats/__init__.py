"""Finding and choosing the beats of a recording."""
