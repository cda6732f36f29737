"""A heart in a torso, with the disturbances of a real recording and a known truth."""
