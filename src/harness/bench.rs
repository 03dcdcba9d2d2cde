//! Measures the queues' throughput.
