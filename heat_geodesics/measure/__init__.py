"""From a scene to distances. Writes nothing."""
