"""From study files to the specs and batches of a run."""
