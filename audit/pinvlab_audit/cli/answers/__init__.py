"""One answer at a time: computing it with its accuracy, or grading one from elsewhere."""
