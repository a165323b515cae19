"""The promises, and the small models that they range over."""
