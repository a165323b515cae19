"""The promises of the two-list policies and of the protection of executable pages."""
