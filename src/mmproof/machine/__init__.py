"""Pages, files and descriptors: the state to which the policies' decisions are applied."""
