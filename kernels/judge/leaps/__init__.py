"""Short cuts along slow drifts. They move the orbit, and decide no label."""
