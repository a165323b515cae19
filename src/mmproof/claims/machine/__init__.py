"""What still holds when the policies of all areas run together."""
