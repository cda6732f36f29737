"""From chosen beats to clean, referenced cycles."""
