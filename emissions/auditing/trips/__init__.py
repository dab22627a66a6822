"""The trips and their vehicles, read and checked a block at a time."""
