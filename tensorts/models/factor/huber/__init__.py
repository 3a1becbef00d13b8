"""Factor models under Huber's loss, on whole frames or on single cells."""
