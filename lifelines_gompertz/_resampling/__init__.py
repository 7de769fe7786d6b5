"""Drawing data sets, and fitting them in batches on any number of workers."""
