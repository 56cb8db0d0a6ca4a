"""Strong-motion files as each agency writes them."""
