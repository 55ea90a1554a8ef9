"""The engine for networks, whose work follows the spikes and the stimuli."""
