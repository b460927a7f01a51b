//! Turns a graph file into a checked plan and runs it.
