//! Carries samples from a device thread onto the time line of a run.
