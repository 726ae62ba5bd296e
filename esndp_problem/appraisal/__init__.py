"""From a design to its flows, costs and sensitivities."""
