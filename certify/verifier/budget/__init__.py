"""What a check will cost, worked out before it begins. No claim rests on these estimates."""
