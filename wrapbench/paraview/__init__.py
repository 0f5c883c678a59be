"""Writing the ParaView plugin, and the process that it talks to. Internal."""
