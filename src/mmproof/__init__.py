"""An executable, formally checked model of the Linux page cache's policies."""
