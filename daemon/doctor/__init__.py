"""Tries a rig as the daemon would use it. Nothing here reaches the gate, so it gives no light."""
