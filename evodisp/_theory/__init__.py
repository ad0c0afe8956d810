"""What theory predicts, found without simulating evolution, and the verdict on a run."""
